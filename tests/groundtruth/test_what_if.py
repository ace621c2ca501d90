import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import groundtruth as gt
from app.missions.loading import load_mission
from telemetry.twin.replay import child

COMPLEMENTARY = Path(child.__file__).with_name("examples") / "complementary.py"
TRUE_BIAS = {f"sensors.magnetometer_{k}.calibration.bias_nt": [6000, -3000, 4000] for k in range(1, 7)}


@pytest.fixture(scope="module")
def fit(biased):
    return gt.calibrate("magnetometer", biased.telemetry, tle=biased.tle, mission="ttu100")


def tried(biased, mission="ttu100", **changes):
    return gt.what_if(biased.telemetry, changes, tle=biased.tle, mission=mission)


def test_the_fitted_calibration_shows_a_planted_bias_gone(biased, fit):
    result = tried(
        biased,
        fitted=gt.Change(calibration=fit),
        true=gt.Change(settings=TRUE_BIAS),
        reversed=gt.Change(settings={key: [-nt for nt in bias] for key, bias in TRUE_BIAS.items()}),
        distrusted=gt.Change(settings={"estimator": {"field_sigma_deg": 30}}),
        late=gt.Change(calibration=fit, clock_s=300),
    )
    true_q, q = (
        Rotation.from_quat(np.column_stack([biased.telemetry[f"{stem}_{k}"] for k in "xyzw"])[5:])
        for stem in ("true_q", "q")
    )
    median = {score.name: score.error_deg.median for score in result.report.scores}
    assert median["as downlinked"] == pytest.approx(
        np.degrees(np.median((true_q.inv() * q).magnitude())), abs=0.5
    )
    assert median["replayed with no change"] == pytest.approx(median["as downlinked"], rel=0.2)
    assert max(median["fitted"], median["true"]) < 1 < median["distrusted"] < 5 < median["late"]
    assert median["reversed"] > 1.5 * median["as downlinked"]
    assert (result.downlinked.within_tolerance < 0.2, result["fitted"].within_tolerance) == (True, 1.0)
    assert "approximate" in result.report.notes[0]
    assert result.samples.column_names == ["time", *median]
    assert "distrusted" in result._repr_html_()


def test_other_code_needs_no_mission_and_one_that_fails_costs_only_its_own_row(biased, fit, tmp_path):
    (tmp_path / "bad.py").write_text(
        "import os\ngroundtruth_start = groundtruth_step = lambda *_: os.abort()"
    )
    result = tried(
        biased,
        None,
        new=gt.Change(estimator=COMPLEMENTARY),
        both=gt.Change(estimator=COMPLEMENTARY, calibration=fit),
        bad=gt.Change(estimator=tmp_path / "bad.py"),
    )
    assert result["both"].error_deg.median < 0.25 * result["new"].error_deg.median
    assert "crashed with SIGABRT" in result["bad"].reason
    assert "no mission file describes" in result.unchanged.reason


def test_raw_readings_take_the_new_calibration_whole(biased, tmp_path):
    own = "kind: magnetometer, columns: [mag_x_nT, mag_y_nT, mag_z_nT], unit: nT, "
    own += "calibration: {bias_nt: [0, 0, 3000]}"
    text = load_mission("ttu100").text.replace("\nsensors:\n", f"\nsensors:\n  own: {{{own}}}\n")
    (tmp_path / "raw.yaml").write_text(text)
    change = gt.Change(settings={"sensors.own.calibration.bias_nt": [6000, -3000, 4000]})
    assert tried(biased, tmp_path / "raw.yaml", true=change)["true"].error_deg.median < 1


@pytest.mark.parametrize(
    ("mission", "change", "message"),
    [
        ("ttu100", gt.Change(settings={"estimator.gain": 1}), "a: estimator.*gain: unknown key"),
        (
            "ttu100",
            gt.Change(settings={"control.x.y": 1}),
            "'control' is no section .* that reaches the filter",
        ),
        (
            "ttu100",
            gt.Change(settings={"estimator.sun_sigma_deg": 1}, estimator=COMPLEMENTARY),
            "in its code",
        ),
        ("ttu100", gt.Change(clock_s=float("nan")), "clock_s should be within"),
        (
            "ttu100",
            gt.Change(settings={"sensors.compass.calibration.bias_nt": [0] * 3}),
            "only the mission's",
        ),
        ("ttu100", gt.Change(settings=dict([*TRUE_BIAS.items()][1:])), "change them alike"),
        (None, gt.Change(), "nothing can be replayed: no mission file describes the onboard filter"),
    ],
)
def test_a_change_that_could_have_no_effect_is_refused(biased, mission, change, message):
    with pytest.raises(gt.InputError, match=message):
        tried(biased, mission, a=change)


def test_an_arc_whose_clock_steps_back_is_refused(biased):
    table = biased.telemetry.to_pandas()
    table.loc[300:, "time"] -= np.timedelta64(605, "s")
    with pytest.raises(gt.InputError, match="the onboard clock steps"):
        gt.what_if(table, {"a": gt.Change()}, tle=biased.tle, mission="ttu100")


def test_beacons_are_refused(biased):
    with pytest.raises(gt.InputError, match="at most 30 s apart"):
        gt.what_if(biased.telemetry[::6], {"a": gt.Change()}, tle=biased.tle, mission="ttu100")


def test_the_command_gives_the_same(biased, fit, groundtruth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for result, name in ((biased, "a.parquet"), (biased, "a.tle"), (fit, "fit.json")):
        result.save(name)
    words = ("what-if", "a.parquet", "--tle", "a.tle", "--mission", "ttu100", "--try")
    changes = {
        "calibration=fit.json,tle=a.tle": gt.Change(calibration=fit, tle=biased.tle),
        "sensors.gyro.calibration.bias_dps=[0.1,0, 0], estimator.sun_sigma_deg=1e-1": gt.Change(
            settings={"sensors.gyro.calibration.bias_dps": [0.1, 0, 0], "estimator.sun_sigma_deg": 0.1}
        ),
    }
    first, second = changes
    printed = groundtruth(*words, first, "--try", second, "--json").stdout
    assert json.loads(printed) == tried(biased, **changes).report.model_dump(mode="json")
    assert "100 %" in groundtruth(*words, first).stdout
    for bad in ("gain", "calibration=a.tle", "clock_s=soon", "estimator.solver=[", "tle=a.tle,tle=a.tle"):
        finished = groundtruth(*words, bad)
        assert (finished.status, finished.stderr.count("\n")) == (2, 1)
