import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import groundtruth as gt
from tests.app.arc import simulated_elements, simulated_table
from tests.docs.manual import PAGES, ROOT

PACKAGES = ("app", "groundtruth", "migrations", "onboard_models", "telecommands", "telemetry")
OUTSIDE = """
import sys, groundtruth
result = groundtruth.validate("a.csv", tle="a.tle")
assert "<iframe" in result._repr_html_()
files = [module.__file__ for name, module in sys.modules.items() if name.partition(".")[0] in sys.argv[2:]]
print(result.verdict, [file for file in files if not file.startswith(sys.argv[1])])
"""


def run(*words, cwd, path=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(path), **variables}
    return subprocess.run([sys.executable, *words], cwd=cwd, env=environment, capture_output=True, text=True)


def test_importing_it_loads_nothing_else(tmp_path):
    loaded = run("-c", "import sys, groundtruth; print(*sys.modules)", cwd=tmp_path).stdout.split()
    assert "groundtruth" in loaded
    assert not {"app", "telemetry", "numpy", "pyarrow", "pydantic", "httpx"}.intersection(loaded)


def test_the_manual_lists_the_supported_names():
    assert set(gt.__all__) <= set(PAGES["python"].spans)
    assert [getattr(gt, name).__name__ for name in dir(gt)] == sorted(gt.__all__)
    assert not hasattr(gt, "validat")


@pytest.mark.parametrize("own", ["app.py", "telemetry.py", "app/__init__.py"])
def test_a_user_s_file_that_shadows_ours_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('it was imported')")
    said = f"{tmp_path / own.removesuffix('/__init__.py')} shadows Groundtruth's own package"
    assert (
        f"ImportError: {said}" in run("-c", "import groundtruth; groundtruth.validate", cwd=tmp_path).stderr
    )
    finished = run("-m", "groundtruth", "--help", cwd=tmp_path)
    assert (finished.returncode, finished.stderr.startswith(f"groundtruth: {said}")) == (2, True)


def test_a_folder_of_data_shadows_nothing(tmp_path):
    (tmp_path / "telemetry").mkdir()
    assert run("-c", "import groundtruth; groundtruth.InputError", cwd=tmp_path).returncode == 0


def test_the_wheel_is_whole_and_works_outside_the_checkout(tmp_path):
    built = run("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    assert built.returncode == 0, built.stderr
    [wheel], site = tmp_path.glob("*.whl"), tmp_path / "site"
    sources = {
        path for name in PACKAGES for path in (ROOT / name).rglob("*.*") if "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {path.relative_to(ROOT) for path in sources} - set(map(Path, archive.namelist())) == set()
    options = ["--no-index", "--no-deps", "--no-compile", "--disable-pip-version-check", "--target", site]
    installed = run("-m", "pip", "install", *options, wheel, cwd=tmp_path, path="")
    assert installed.returncode == 0, installed.stderr

    assert (
        run(site / "bin/groundtruth", "estimator", "examples", "own", cwd=tmp_path, path=site).returncode == 0
    )
    assert {path.suffix for path in (tmp_path / "own").iterdir()} == {".h", ".c", ".py"}
    (tmp_path / "a.tle").write_bytes(simulated_elements().content)
    (tmp_path / "a.csv").write_bytes(b"\n".join(simulated_table().content.splitlines()[:61]) + b"\n")
    # The kernels run as plain Python, which for sixty rows is quicker than compiling them again.
    used = run("-c", OUTSIDE, site, *PACKAGES, cwd=tmp_path, path=site, NUMBA_DISABLE_JIT="1")
    assert used.stdout == "valid []\n", used.stderr
