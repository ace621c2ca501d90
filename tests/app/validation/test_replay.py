import functools
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import pytest

from app.flatsat import launch
from app.flatsat.faults import parse_fault
from app.flatsat.satellite import Satellite
from app.missions.loading import MissionFile, load_mission
from app.reports.formats import render
from app.validation.packing import pack_series, unpack_series
from app.validation.run import read_tables, validate_tables
from onboard_models.timescales import tai_from_datetime
from telecommands.configuring import configuring
from telecommands.packing import Keys, Stamp, prepare, seal
from telemetry.elements.tle import format_tle
from telemetry.input_file import InputFile
from telemetry.twin.replay.onboard import Configuration
from telemetry.twin.validation import validate
from tests.app.arc import simulated_elements, simulated_table
from tests.app.processes import output_and_imports_of

START = datetime(2026, 3, 10, 6, tzinfo=UTC)
START_TAI_S = tai_from_datetime(START)
ELEMENTS = launch.usual_elements(START)
MODES = {"pwsat2": "sun_pointing", "soci": "stabilisation", "ttu100": "sun_pointing", "move2": "sun_pointing"}
RETUNED = {"estimator": {"field_sigma_deg": 0.1, "sun_sigma_deg": 0.3}}
RETUNED_AT_S = 300
QUANTISATION_DEG = 5e-5
"""A 32-bit quaternion is good to 0.000007 deg, and the readings' rounding adds a little."""


@dataclass(frozen=True)
class Pass:
    file: MissionFile
    frames: list

    def tables(self):
        return read_tables([InputFile("pass.bin", b"".join(self.frames))], self.file)

    def validate(self, *configurations, without=()):
        tables = [
            replace(table, columns={name: v for name, v in table.columns.items() if name not in without})
            for table in self.tables()
        ]
        return validate_tables(tables, ELEMENTS, self.file, configurations=configurations)

    @property
    def as_launched(self):
        return Configuration(self.file.mission, ELEMENTS)


def fly(name, *faults, after_s=RETUNED_AT_S, then=lambda mission: [], every_s=0, unheard_s=0):
    """`then` gives the commands that are sent after five minutes."""
    file = load_mission(name)
    satellite = Satellite(file.mission, ELEMENTS, launch.drawn_start(START, 3, 0.3, MODES[name], False))
    for fault in faults:
        satellite.plant(parse_fault(fault))
    satellite.advance(unheard_s)
    counts = iter(range(1, 99))

    def send(*telecommands):
        for telecommand, count in zip(telecommands, counts, strict=False):
            satellite.receive(
                seal(file.mission, telecommand, Stamp(count, satellite.tai_s, count), Keys()).packet
            )

    send(prepare(file.mission, "set_housekeeping", {"every_s": every_s}))
    frames = satellite.advance(RETUNED_AT_S).frames
    send(*then(file.mission))
    return Pass(file, frames + satellite.advance(after_s).frames)


@functools.cache
def retuned(name):
    return fly(name, then=lambda mission: configuring(mission, mission, RETUNED), unheard_s=100)


def with_the_change(flown):
    changed = flown.file.mission.changed(RETUNED)
    return flown.as_launched, Configuration(changed, ELEMENTS, START_TAI_S + 100 + RETUNED_AT_S)


def causes(report):
    return [finding.cause for finding in report.findings]


@pytest.mark.parametrize("name", MODES)
def test_full_rate_telemetry_matches_to_quantisation_across_a_commanded_change_of_gains(name):
    report = retuned(name).validate(*with_the_change(retuned(name))).report
    assert (report.replay.state, report.replay.assumptions) == ("matched", ())
    assert report.replay.difference_deg.max < QUANTISATION_DEG
    assert report.replay.samples > 0.97 * report.samples
    assert "replay_mismatch" not in causes(report)


@pytest.mark.parametrize("elements_are_known", [True, False])
@pytest.mark.parametrize("name", MODES)
def test_a_change_of_gains_that_we_do_not_know_of_is_a_mismatch_from_then_on(name, elements_are_known):
    flown = retuned(name)
    report = flown.validate(*[flown.as_launched] * elements_are_known).report
    [finding] = [finding for finding in report.findings if finding.cause == "replay_mismatch"]
    assert report.replay.state == "mismatch"
    assert bool(report.replay.assumptions) != elements_are_known
    assert 0 <= (finding.start - START).total_seconds() - 100 - RETUNED_AT_S < 60


def test_a_replay_in_windows_gives_one_mismatch(monkeypatch):
    flown = retuned("pwsat2")
    whole = flown.validate(flown.as_launched).report
    in_windows = functools.partial(validate, window_steps=whole.samples // 3)
    monkeypatch.setattr("app.validation.run.validate", in_windows)
    report = flown.validate(flown.as_launched).report
    [found], [expected] = ([f for f in r.findings if f.cause == "replay_mismatch"] for r in (report, whole))
    assert (report.replay.state, found.start, found.end) == ("mismatch", expected.start, expected.end)
    assert 0.5 * whole.replay.samples < report.replay.samples <= whole.replay.samples


def test_an_upset_gain_is_shown_in_the_terminal_and_on_the_page(groundtruth, tmp_path):
    flown = fly("move2", "{kind: changed_setting, from_s: 300, changes: {estimator: {sun_sigma_deg: 3}}}")
    frames, tle, page = (tmp_path / name for name in ("pass.bin", "a.tle", "report.html"))
    frames.write_bytes(b"".join(flown.frames))
    tle.write_text("\n".join(format_tle(ELEMENTS)))
    printed = groundtruth("validate", frames, "--mission", "move2", "--tle", tle, "--out", page).stdout
    assert "Replay: mismatch" in printed
    assert "1. replay_mismatch" in printed
    assert "no signal that was used" not in printed
    assert "downlinked against the mission" in page.read_text()


def test_the_replayed_attitude_is_kept_with_the_samples():
    validation = retuned("pwsat2").validate()
    stored = unpack_series(validation.report, pack_series(validation))
    assert np.isfinite(stored.samples.q_replayed).all(axis=1).sum() == validation.report.replay.samples
    assert render(stored, ".html") == render(validation, ".html")


def test_it_starts_again_after_each_lost_frame():
    whole = retuned("soci")
    heard = np.random.default_rng(0).random(len(whole.frames)) > 0.01
    flown = replace(whole, frames=[frame for frame, kept in zip(whole.frames, heard, strict=True) if kept])
    report = flown.validate(*with_the_change(flown)).report
    assert report.replay.state == "matched"
    assert report.replay.difference_deg.max < QUANTISATION_DEG
    assert 0.6 * report.samples < report.replay.samples < 0.95 * report.samples


@pytest.mark.parametrize("command", [("reset", {}), ("adjust_clock", {"by_s": -20})])
def test_a_restart_or_a_step_of_the_clock_is_no_mismatch(command):
    flown = fly("soci", then=lambda mission: [prepare(mission, *command)], after_s=120)
    replay = flown.validate(flown.as_launched).report.replay
    assert replay.state == "matched"
    assert replay.difference_deg.max < QUANTISATION_DEG


def test_with_no_downlinked_state_it_compares_only_once_its_guess_is_forgotten():
    flown = fly("ttu100", unheard_s=300)
    report = flown.validate(flown.as_launched, without=["filter_step"]).report
    assert report.replay.state == "matched"
    assert "guessed" in report.replay.assumptions[0]
    assert 0 < report.replay.samples < 0.95 * report.samples

    slow = retuned("soci")
    assert slow.validate(slow.as_launched, without=["filter_step"]).report.replay.state == "too_sparse"


@pytest.mark.parametrize(("name", "ahead_s"), [("soci", 5), ("ttu100", -25), ("pwsat2", 200)])
def test_elements_on_board_that_we_never_knew_are_no_mismatch(name, ahead_s):
    flown = fly(name, f"{{kind: stale_tle, along_track_s: {ahead_s}}}")
    report = flown.validate().report
    assert report.replay.state == "inconclusive"
    assert "replay_mismatch" not in causes(report)
    assert flown.validate(flown.as_launched).report.replay.state == "mismatch"


def test_readings_that_no_counter_vouches_for_cannot_convict():
    report = retuned("pwsat2").validate(without=["step"]).report
    assert report.replay.state != "mismatch"
    assert "replay_mismatch" not in causes(report)


def test_a_fault_of_the_downlink_accounts_for_the_mismatch():
    flown = fly("pwsat2", "{kind: frozen_attitude, from_s: 200}")
    report = flown.validate(flown.as_launched).report
    assert causes(report) == ["frozen_attitude"]
    assert "frozen_attitude" in report.replay.reason


def test_sparse_telemetry_says_so():
    replay = fly("soci", every_s=2, after_s=0).validate().report.replay
    assert (replay.state, replay.samples) == ("too_sparse", 0)
    assert "every 0.25 s" in replay.reason
    assert "2 s apart" in replay.reason


def test_with_no_estimator_the_filters_are_not_even_imported(tmp_path):
    (tmp_path / "a.csv").write_bytes(simulated_table().content)
    (tmp_path / "a.tle").write_bytes(simulated_elements().content)
    printed, imported = output_and_imports_of(
        "validate", tmp_path / "a.csv", "--tle", tmp_path / "a.tle", status=1
    )
    assert "Replay: no estimator" in printed
    assert "onboard_models.estimation.onboard" not in imported
