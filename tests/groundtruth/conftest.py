import pytest

import groundtruth
from tests.docs.manual import PAGES


@pytest.fixture(scope="session")
def biased(tmp_path_factory):
    """The guide's flight, with a magnetometer bias of (6000, -3000, 4000) nT."""
    path = tmp_path_factory.mktemp("flight") / "biased.yaml"
    path.write_text(PAGES["python"].written_in("text")[0].text)
    return groundtruth.simulate("ttu100", path)
