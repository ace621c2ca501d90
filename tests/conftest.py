import gc
import os
import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

gc.set_threshold(50_000)  # Importing and compiling make millions of objects that live on.

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--database", choices=["sqlite", "postgresql", "both"], help="run every test of the service on this"
    )
    parser.addoption("--effort", type=int, default=1, help="give the fuzz tests this many times the inputs")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, as many tests wait for a server or a browser."""
    return os.cpu_count() + 1


@pytest.fixture
def effort(request):
    return request.config.getoption("--effort")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything must run, so a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"CI allows no skipped test: {report.longrepr[-1]}"
    return report


def pytest_make_parametrize_id(val, argname):
    """An archive's bytes hold the time at which it was made, and parallel workers must agree on the ids."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def reference_data():
    """The folder of flight data and public samples, which is not part of the repository."""
    default = Path(__file__).parents[2] / "shared"
    folder = Path(os.environ.get("GROUNDTRUTH_REFERENCE_DATA", default)).resolve()
    if not (folder / "flight").is_dir():
        pytest.skip(f"no reference data in {folder}; set GROUNDTRUTH_REFERENCE_DATA")
    return folder


@dataclass
class Finished:
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def groundtruth(capsys):
    """Runs the command line in this process: `groundtruth("validate", path, "--json")`."""
    from app.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        stdout, stderr = capsys.readouterr()
        # Whether a kernel is compiled depends on which tests ran before.
        return Finished(stopped.value.code or 0, stdout, re.sub(r"Compiling the numerical .*\n", "", stderr))

    return run
