import numpy as np
import pytest

from onboard_models.hardware.actuator_models import achievable_dipole, coil_model
from onboard_models.hardware.actuators import Coils


@pytest.mark.parametrize(
    ("off", "wanted", "given"),
    [
        ([], (0.1, -0.1, 0.23), (0.1, -0.1, 0.23)),
        ([], (0.4, -0.1, 0.44), (0.2, -0.05, 0.22)),
        ([], (0.1, 0.0, -0.48), (0.05, 0.0, -0.24)),
        (["y"], (0.1, 5.0, 0.1), (0.1, 0.0, 0.1)),
        ([], (np.nan, 0.0, 0.1), (0.0, 0.0, 0.0)),
    ],
)
def test_a_dipole_is_scaled_as_a_whole(off, wanted, given):
    coils = coil_model(Coils(max_dipole_am2=(0.2, 0.2, 0.24), switched_off=off))
    assert achievable_dipole(coils, wanted) == pytest.approx(given)


def test_a_compensated_duty_gives_the_mean_dipole_up_to_the_limit():
    coils = coil_model(Coils(max_dipole_am2=(0.2, 0.2, 0.24), duty=0.8, compensate_duty=True))
    assert achievable_dipole(coils, (0.08, 0.0, -0.04)) == pytest.approx((0.1, 0.0, -0.05))
    assert achievable_dipole(coils, (0.18, 0.0, -0.09)) == pytest.approx((0.2, 0.0, -0.1))
