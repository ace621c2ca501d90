import functools
import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from app.settings import read_settings
from app.validation.run import validate_files, validate_tables
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_unix
from telemetry.elements.reading import read_elements
from telemetry.twin.replay import child
from telemetry.twin.replay.team_estimator import TeamEstimator
from tests.app.arc import plain_table, simulated_elements, simulated_table
from tests.app.processes import wait_until
from tests.app.validation.test_replay import ELEMENTS, fly
from tests.docs.manual import PAGES

EXAMPLES = Path(child.__file__).with_name("examples")
COMPLEMENTARY = (EXAMPLES / "complementary.py").read_text()
AS_THE_GUIDE_SAYS = PAGES["own-estimator"].written_in("python")[0].text
[ORBIT] = read_elements(simulated_elements())
ROWS = 600


@functools.cache
def flown(code, ahead_s=0.0):
    """A plain table whose attitude is the code's own, from a loop that is no part of the product."""
    rows = np.genfromtxt(io.BytesIO(simulated_table().content), delimiter=",", skip_header=1)[:ROWS]
    around, names = surroundings_along(ORBIT, tai_from_unix(rows[:, 0]) + ahead_s), {}
    exec(code, names)
    state = names["groundtruth_start"](rows[0, 10:] / np.linalg.norm(rows[0, 10:]))
    for k in range(1, ROWS):
        readings = {"field_nt": rows[k, 1:4], "sun": rows[k, 4:7], "rate_rad_s": np.radians(rows[k, 7:10])}
        models = {"field_gcrs_nt": around.field_gcrs_nt[k], "sun_gcrs": around.sun_gcrs[k]}
        rows[k, 10:] = names["groundtruth_step"](state, SimpleNamespace(step_s=1.0, **readings, **models))
    return rows


def report_of(rows, path, **limits):
    return validate_files([plain_table(rows)], ORBIT, None, estimator=TeamEstimator(path, **limits)).report


@pytest.fixture
def python(tmp_path):
    def write(code):
        (tmp_path / "ours.py").write_text(code)
        return tmp_path / "ours.py"

    return write


@pytest.fixture
def library(tmp_path):
    """Builds the C example, with a statement put at the start of its step."""
    if not shutil.which("cc"):
        pytest.skip("the C example needs a compiler, and there is no cc")

    def build(statement="", *flags):
        code = (EXAMPLES / "complementary.c").read_text().replace("if (!attitude) return 1;", statement)
        (tmp_path / "ours.c").write_text(f"#include <stdio.h>\n#include <unistd.h>\n{code}")
        words = ["cc", "-shared", "-fPIC", f"-I{EXAMPLES}", *flags, "-o", "ours.so", "ours.c", "-lm"]
        subprocess.run(words, cwd=tmp_path, check=True)
        return tmp_path / "ours.so"

    return build


@pytest.fixture
def command(groundtruth, tmp_path):
    (tmp_path / "a.tle").write_bytes(simulated_elements().content)
    (tmp_path / "a.csv").write_bytes(plain_table(flown(COMPLEMENTARY)).content)
    return functools.partial(
        groundtruth, "validate", tmp_path / "a.csv", "--tle", tmp_path / "a.tle", "--json", "--estimator"
    )


def running(path):
    return [one for one in psutil.process_iter(["cmdline"]) if str(path) in (one.info["cmdline"] or ())]


def test_the_filter_of_ahrs_matches_its_own_output_and_with_another_gain_does_not(python):
    rows = flown(AS_THE_GUIDE_SAYS)
    report = report_of(rows, python(AS_THE_GUIDE_SAYS))
    assert (report.replay.state, report.replay.samples, report.findings) == ("matched", ROWS - 1, ())
    assert report.replay.difference_deg.max < 1e-4
    assert report.verdict == "valid"

    retuned = report_of(rows, python(AS_THE_GUIDE_SAYS.replace("VARIANCE = 1e-4", "VARIANCE = 1e-5")))
    assert (retuned.replay.state, retuned.verdict) == ("mismatch", "valid")
    assert [finding.cause for finding in retuned.findings] == ["replay_mismatch"]
    assert retuned.replay.estimator != report.replay.estimator


def test_the_c_example_matches_the_python_one_whatever_it_prints_and_with_another_gain_does_not(
    library, command
):
    finished = command(library('puts("{ not JSON"); fputs("debug", stderr);'))
    replay = json.loads(finished.stdout)["replay"]
    assert (finished.status, finished.stderr, replay["state"], replay["samples"]) == (
        0,
        "",
        "matched",
        ROWS - 1,
    )
    assert replay["difference_deg"]["max"] < 1e-4
    assert json.loads(command(library("", "-DGAIN_PER_S=0.1")).stdout)["replay"]["state"] == "mismatch"


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("static int n; if (++n == 100) abort();", "crashed with SIGABRT at the row of 2026-03-20T12:31:40"),
        ("*(volatile int *)0 = 1;", "crashed with SIGSEGV"),
        ("fork(); for (;;) sleep(1);", "hung for 3 s"),
        ('for (;;) puts("again");', "hung for 3 s"),
        ("exit(0);", "exited with status 0 at the row"),
        ("return 0;", r"gave \(nan, nan, nan, nan\), which is no unit quaternion"),
        ("return 1;", "gave an attitude for only 0 of"),
        ("for (;;) { volatile char *more = malloc(1 << 28); *more = 1; }", "crashed with SIGSEGV"),
    ],
)
def test_a_library_that_fails_is_inconclusive_and_leaves_no_process(library, command, statement, reason):
    path = library(statement)
    finished = command(path, "--estimator-limit-s", 3 if "hung" in reason else 20)
    report = json.loads(finished.stdout)
    assert (finished.status, report["verdict"], report["replay"]["state"]) == (0, "valid", "inconclusive")
    assert re.search(reason, report["replay"]["reason"])
    wait_until(lambda: not running(path), 10)


def stepping(statement):
    return f"import os\ndef groundtruth_start(q): return q\ndef groundtruth_step(q, row):\n    {statement}\n"


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("1 / 0", "line 4: ZeroDivisionError"),
        ("return 'wxyz'", "should return four numbers or None, and not 'wxyz'"),
        ("return 2 * q", "no unit quaternion"),
        ("bytearray(3 * 10**9)", "ran out of its 2,000 MB"),
        ("input()", "EOFError"),
        ("os.environ['GROUNDTRUTH_HMAC_KEY']", "KeyError"),
    ],
)
def test_a_python_file_that_fails_is_inconclusive(python, statement, reason, monkeypatch):
    monkeypatch.setenv("GROUNDTRUTH_HMAC_KEY", "00")
    replay = report_of(flown(COMPLEMENTARY), python(stepping(statement))).replay
    assert replay.state == "inconclusive"
    assert reason in replay.reason


def test_the_child_ends_when_its_parent_is_killed(python, tmp_path):
    path = python(f"open({str(tmp_path / 'began')!r}, 'w')\nwhile True: pass")
    program = "import pathlib, sys; from telemetry.twin.replay.team_estimator import TeamEstimator as T; "
    program += "T(pathlib.Path(sys.argv[1][1:]), 600).checked()"
    with subprocess.Popen([sys.executable, "-c", program, f"={path}"]) as parent:
        try:
            wait_until((tmp_path / "began").exists)
            assert running(path)
        finally:
            parent.kill()
    wait_until(lambda: not running(path), 10)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent.so", None, "cannot be read"),
        ("source.c", "int main;", "no shared library that this machine can load"),
        ("ours.py", "def groundtruth_start(q): pass", "it has no function groundtruth_step"),
        ("ours.py", "\ndef (", "SyntaxError.*line 2"),
    ],
)
def test_a_file_that_is_no_estimator_is_bad_input(command, tmp_path, name, content, cause):
    if content:
        (tmp_path / name).write_text(content)
    finished = command(tmp_path / name)
    assert (finished.status, finished.stdout) == (2, "")
    assert re.fullmatch(f"groundtruth: .*{name}: .*{cause}.*\n", finished.stderr)


def test_a_library_without_a_function_is_bad_input(library, command):
    finished = command(library("", "-Dgroundtruth_stop=halt"))
    assert (finished.status, "has no function groundtruth_stop" in finished.stderr) == (2, True)


def test_each_stretch_starts_from_its_downlinked_attitude(library):
    rows = np.delete(flown(COMPLEMENTARY), [200, *range(400, 450)], axis=0)
    rows[300, 10:] = np.nan
    replay = report_of(rows, library()).replay
    assert (replay.state, replay.samples) == ("matched", len(rows) - 4)


def test_a_memory_that_the_start_does_not_restore_is_no_mismatch(python):
    code = AS_THE_GUIDE_SAYS.replace("P=1e-4", "P=1.0")
    report = report_of(flown(code)[150:], python(code))
    assert (report.replay.state, report.findings) == ("matched", ())
    assert 100 < report.replay.samples < ROWS - 151


def test_other_elements_rounded_readings_and_beacons_are_no_mismatch(library):
    assert report_of(flown(COMPLEMENTARY, ahead_s=20.0), library()).replay.state == "inconclusive"
    rounded = flown(COMPLEMENTARY).copy()
    rounded[:, 7:10] = (rounded[:, 7:10] / 0.02).round() * 0.02
    assert report_of(rounded, library()).replay.state == "inconclusive"
    assert report_of(flown(COMPLEMENTARY)[::20], library()).replay.state == "too_sparse"


def test_an_attitude_that_is_sent_less_often_than_the_readings_is_compared_where_it_is(library):
    rows = flown(COMPLEMENTARY).copy()
    rows[np.arange(ROWS) % 5 > 0, 10:] = np.nan
    replay = report_of(rows, library()).replay
    assert (replay.state, replay.samples) == ("matched", ROWS // 5 - 1)
    assert report_of(rows, library("", "-DGAIN_PER_S=0.2")).replay.state != "matched"


def test_a_sensor_that_is_not_downlinked_excuses_only_code_that_uses_it(library):
    rows = flown(COMPLEMENTARY).copy()
    rows[:, 1:4] = np.nan
    replay = report_of(rows, library()).replay
    assert (replay.state, "magnetometer readings are not" in replay.reason) == ("too_sparse", True)
    assert report_of(rows, library("", "-DGAIN_PER_S=0")).replay.state == "mismatch"


def test_counted_steps_are_replayed_from_frames(library):
    passed = fly("pwsat2", after_s=0)
    report = validate_tables(
        passed.tables(),
        ELEMENTS,
        passed.file,
        configurations=[passed.as_launched],
        estimator=TeamEstimator(library()),
    ).report
    assert (report.replay.state, report.replay.assumptions) == ("mismatch", ())
    assert report.replay.samples > 0.9 * report.samples


def test_the_header_has_the_fields_that_the_child_is_given():
    struct = re.search(r"struct \{(.*?)\}", (EXAMPLES / "groundtruth_estimator.h").read_text(), re.DOTALL)[1]
    assert tuple(re.findall(r"(\w+)\[3\]", struct)) == child.VECTORS


class TestInTheService:
    @pytest.fixture
    def settings(self, settings, python):
        return settings.model_copy(update={"estimators": {1: python(COMPLEMENTARY), 3: Path("/absent.so")}})

    def test_only_the_spacecraft_that_a_setting_names_is_replayed(self, service):
        outcomes = []
        for name in "abc":
            path = service.add_spacecraft(name=name)
            service.upload(f"{path}/elements", simulated_elements().content).raise_for_status()
            table = service.upload(f"{path}/tables", plain_table(flown(COMPLEMENTARY)).content).json()
            run = service.operator.post(f"{path}/validations", json={"table_ids": [table["id"]]}).json()
            service.run_jobs(after_s=0)
            report = service.get(f"/validations/{run['id']}")["report"]
            outcomes.append((report["verdict"], report["replay"]["state"]))
        assert outcomes == [("valid", "matched"), ("valid", "no_estimator"), ("valid", "inconclusive")]


@pytest.mark.parametrize("value", ["/opt/adcs.so", '{"1": "adcs.so"}', '{"Probe": "/opt/adcs.so"}'])
def test_a_bad_setting_is_named(value, monkeypatch):
    monkeypatch.setenv("GROUNDTRUTH_ESTIMATORS", value)
    with pytest.raises(InputError, match=r"^GROUNDTRUTH_ESTIMATORS: "):
        read_settings()
