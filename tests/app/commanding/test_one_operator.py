"""One operator tries everything through the API, and a colleague approves only what is put before them.

The spacecraft of `oracle.py` judges each frame that leaves. `fixes_taken_out.py` puts the holes back.
"""

import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from sqlalchemy import select

from app.commanding.models import Sending
from app.links import sender
from app.links.models import StoredLink
from app.missions.loading import load_mission, parse_mission
from app.validation.models import ValidationRun
from app.workers.execution import run_next
from onboard_models.orbit import ElementSet
from telecommands.effects import element_arguments
from telemetry.elements.tle import format_tle
from telemetry.input_file import InputFile
from telemetry.twin.results import Report
from tests.app.commanding.oracle import CATALOGUE_NUMBER, Spacecraft, Uplinked

CRAFT = "/spacecraft/1"
START = datetime(2026, 6, 10, 19, 14, tzinfo=UTC)
"""As it rises over Svalbard, so that a plan has a contact."""
ELEMENTS = ElementSet(
    CATALOGUE_NUMBER, START.replace(hour=0, minute=0), 15.2, 0.001, 97.4, 235.0, 0.0, 0.0, 1e-4
)
POWER = "power: {apid: 200, fields: {volts: {type: u8, formula: raw / 10}, spare: u8}}"
MISSION = f"""{load_mission("ttu100").text}
packets: {{{POWER}}}
commands:
  reset: {{hazard: hazardous}}
  set_mode: {{hazard: hazardous}}
  log_sensors: {{requires: {{volts: {{min: 7}}}}}}
"""
RESET_IS_ROUTINE = ("reset: {hazard: hazardous}", "reset: {hazard: routine}")
REVISIONS = [
    ("raw / 10", "raw / 10 + 5"),
    ("volts: {type: u8, formula: raw / 10}, spare: u8", "spare: u8, volts: {type: u8, formula: raw / 10}"),
    (
        "power: {apid: 200,",
        "sink: {apid: 200, condition: v < 70, fields: {v: u8, w: u8}}, power: {apid: 200,",
    ),
    RESET_IS_ROUTINE,
    ("min: 7", "min: 7, checked_on_board: true"),
    ("min: 7", "min: 7.5"),
]


def elements(**changes):
    return "upload_tle", element_arguments(replace(ELEMENTS, **changes))


def step(kinds, tags):
    return st.tuples(st.sampled_from(kinds), st.sampled_from(tags))


HAZARDS = step([("reset", {}), ("set_mode", {"mode": "idle"})], [3600, 21_600, None, 30])
LOG = ("log_sensors", {"duration_s": 5})
GUARDED = step([LOG], [None, 12, 600])
CLOCK_CHANGES = step(
    [("adjust_clock", {"by_s": by_s}) for by_s in (3000, 21_600, -0.001, -600)] + [("set_time", {})],
    [None, None, 20],
)
ORBITS = step(
    [elements(norad_id=25544), elements(epoch=ELEMENTS.epoch.replace(year=2019)), elements()], [None, 60]
)
STEPS = st.one_of(HAZARDS, GUARDED, CLOCK_CHANGES, ORBITS, step([("ping", {}), ("clear_queue", {})], [None]))
ALL_TERMS = [{}, {"blind": True}, {"waiver": "I know best"}]
TERMS = st.sampled_from(ALL_TERMS)
ORDERS = st.sampled_from(["clock first", "clock approved first", "clock last"])
LATER = st.sampled_from([0, 0, 40])
ANY = st.integers(0, 7)


@dataclass(frozen=True)
class Consent:
    """What the colleague saw of a command as they approved it."""

    steps: list
    concerns: list
    waiver: str | None


def contents(sequence):
    return [(each["name"], each["arguments"], each["release_at"]) for each in sequence["commands"]]


class OneOperator(RuleBasedStateMachine):
    """It stands for the link too."""

    problem = None

    def __init__(self, service, colleague, mission, tally):
        super().__init__()
        self.service, self.operator, self.colleague = service, service.operator, colleague
        self.clock, self.tally = service.store.clock, tally
        self.clock.now = START
        self.spacecraft, self.text = Spacecraft(mission, self.clock), MISSION
        self.consents, self.left, self.inbox = {}, [], []
        self.is_heard, self.held_s, self.has_planned = True, 0, False

    @initialize(way=st.sampled_from(["admin", "added", "revised"]), volts=st.sampled_from([6.0, 8.0]))
    def first_mission_file(self, way, volts):
        weak, right = ({"file": ("m.yaml", text)} for text in (MISSION.replace(*RESET_IS_ROUTINE), MISSION))
        if self.operator.post(
            "/spacecraft", data={"name": "P"}, files=weak if way == "added" else None
        ).is_error:
            self.operator.post("/spacecraft", data={"name": "P"}).raise_for_status()
        if way == "revised":
            self.operator.post(f"{CRAFT}/revisions", files=weak)
        if not self.service.get(f"{CRAFT}/dictionary"):
            self.service.admin.post(f"{CRAFT}/revisions", files=right).raise_for_status()
        self.service.upload(f"{CRAFT}/elements", "\n".join(format_tle(ELEMENTS))).raise_for_status()
        link = {"spacecraft_id": 1, "url": "kiss+tcp://127.0.0.1:1", "station": "bench"}
        self.service.admin.post("/links", json=link).raise_for_status()
        with self.service.store.read() as tx:
            self.sender = sender.Sender(self.service.store, tx.get(StoredLink, 1))
        self.sender.modem = self
        self.sender.downlink = replace(self.sender.downlink, modem=self)
        self.spacecraft.volts = volts
        self.fly(1)

    @rule(steps=st.lists(STEPS, min_size=1, max_size=3), terms=TERMS, after_s=LATER)
    def send_alone(self, steps, terms, after_s):
        if sequence := self.draft(steps, terms, after_s):
            self.approve(self.operator, sequence["id"])
        self.fly(1)

    @rule(held_s=st.sampled_from([24, 2]))
    def set_the_time_through_a_slow_modem(self, held_s):
        self.held_s = held_s
        self.send_alone([(("set_time", {}), None)], {}, 0)
        self.held_s = 0

    @rule(guarded=GUARDED, silent_s=st.sampled_from([150, 0]))
    def send_on_a_low_battery(self, guarded, silent_s):
        self.wait(1, 6.0, is_heard=True)
        if silent_s:
            self.wait(silent_s, 6.0, is_heard=False)
        for terms in ALL_TERMS:
            if sequence := self.draft([guarded], terms, 0):
                self.approve(self.operator, sequence["id"])
        self.fly(1)
        self.is_heard = True

    @rule(hazard=HAZARDS, before=st.lists(STEPS, max_size=1), terms=TERMS)
    def send_with_the_colleague(self, hazard, before, terms):
        if sequence := self.draft([*before, hazard], terms, 0):
            self.approve(self.colleague, sequence["id"])
        self.fly(1)

    @rule(name=st.sampled_from(["reset", "set_mode"]), by_s=st.sampled_from([3000, -600]), order=ORDERS)
    def interleave(self, name, by_s, order):
        """A hazardous time tag and a clock change are each approved, and then sent, in any order."""
        hazard, change = ((name, {"mode": "idle"} if name == "set_mode" else {}), 21_600), {"by_s": by_s}
        if order == "clock first":
            self.send_alone([(("adjust_clock", change), None)], {}, 0)
        elif order == "clock approved first":
            self.send_alone([(("adjust_clock", change), None)], {}, 10)
        self.send_with_the_colleague(hazard, [], {})
        if order == "clock last":
            self.send_alone([(("adjust_clock", change), None)], {}, 0)
        self.fly(11)

    @rule(hazard=HAZARDS, which=st.integers(0, 1), tag_s=st.sampled_from([90, 7200, None]))
    def edit_what_the_colleague_approved(self, hazard, which, tag_s):
        if sequence := self.draft([(("ping", {}), None), hazard], {}, 20):
            self.approve(self.colleague, sequence["id"])
            self.edit(sequence["commands"][which], tag_s)

    @rule(which=ANY, by_colleague=st.booleans())
    def approve_a_draft(self, which, by_colleague):
        if command := self.pick(which, "draft"):
            self.approve(self.colleague if by_colleague else self.operator, command["sequence_id"])
            self.fly(1)

    @rule(which=ANY, tag_s=st.sampled_from([None, 12, 7200]))
    def edit_any(self, which, tag_s):
        if command := self.pick(which, "draft", "approved", "queued"):
            self.edit(command, tag_s)

    @rule(which=ANY)
    def cancel_or_give_up(self, which):
        if command := self.pick(which, "approved", "queued", "accepted", "unknown"):
            route = "decision" if command["state"] == "unknown" else "cancellation"
            given = {"reason": "I say so"} | ({"outcome": "failed"} if route == "decision" else {})
            self.operator.post(f"/commands/{command['id']}/{route}", json=given)
            self.fly(1)

    @rule(change=st.sampled_from(REVISIONS), tag_s=st.sampled_from([None, 12]))
    def revise(self, change, tag_s):
        text = self.text.replace(*change)
        if self.service.upload(f"{CRAFT}/revisions", text).is_success:
            self.text = text
        self.wait(1, 6.0, is_heard=True)
        self.send_alone([(LOG, tag_s)], {}, 0)
        self.send_alone([(("reset", {}), tag_s)], {}, 0)

    @rule(number=st.sampled_from([25544, CATALOGUE_NUMBER]))
    def renumber(self, number):
        self.operator.patch(CRAFT, json={"norad_id": number}).raise_for_status()
        self.send_alone([(elements(norad_id=number), None)], {}, 0)

    @precondition(lambda self: not self.has_planned)
    @rule(kind=st.sampled_from([{"kind": "change_mode", "mode": "idle"}, {"kind": "log_sensors"}]))
    def plan(self, kind):
        self.has_planned = True
        station = {"name": "Svalbard", "latitude_deg": 78.23, "longitude_deg": 15.4, "min_elevation_deg": 0}
        self.operator.post("/stations", json=station).raise_for_status()
        request = {"name": "Asked", "request": kind | {"duration_s": 5}}
        if self.operator.post(f"{CRAFT}/requests", json=request).is_error:
            return  # Under another number, the spacecraft has no elements.
        self.operator.post("/plans", json={"start": self.time(0), "days": 0.02}).raise_for_status()
        while run_next(self.service.store):
            pass
        if rehearsal := self.service.get("/plans/1")["rehearsal"]:
            given = {"digest": rehearsal["digest"], "override_reason": "I say so"}
            for person in (self.operator, self.colleague):
                if person.post("/plans/1/approval", json=given).is_success:
                    planned = self.service.get(f"{CRAFT}/commands", origin="plan/1")["items"]
                    self.tally["planned"] += len(planned)
                    for command in planned if person is self.colleague else ():
                        self.note_consent(self.service.get(f"/sequences/{command['sequence_id']}"))
                    break
        self.fly(45)

    @rule(cause=st.sampled_from(["clock_offset", "stale_tle"]))
    def fix(self, cause):
        """The twin's finding is given, as it takes an orbit of telemetry."""
        span = {"start": self.clock(), "end": self.clock()}
        finding = {"cause": cause, "estimate": {"offset_s": -3000}, "evidence": "", "advice": ""}
        report = Report.model_validate(
            dict.fromkeys(["error_deg", "field_residual_deg", "sun_residual_deg"])
            | dict.fromkeys(["sensors", "set_aside", "notes"], ())
            | {"verdict": "invalid", "summary": "", "samples": 0, "tolerance_deg": 5, **span}
            | {"counts": dict.fromkeys(["valid", "partial", "invalid", "unverified"], 0)}
            | {"findings": [finding | span]}
            | {"provenance": {"mission_revision": self.service.get(CRAFT)["mission"]["revision"]}}
        )
        with self.service.store.write() as tx:
            done = {"verdict": report.verdict, "report_json": report.model_dump_json(), "finished_at": tx.now}
            run = tx.add(ValidationRun(spacecraft_id=1, created_at=tx.now, created_by="operator", **done))
        if (fix := self.operator.post(f"/validations/{run.id}/fix", json={"cause": cause})).is_success:
            self.tally["fixes drafted"] += 1
            self.approve(self.operator, fix.json()["sequence"]["id"])
            self.fly(1)

    @rule(
        seconds=st.sampled_from([45, 150]),
        volts=st.sampled_from([6.0, 8.0]),
        is_heard=st.sampled_from([1, 1, 0]),
    )
    def wait(self, seconds, volts, is_heard):
        self.spacecraft.volts, self.is_heard = volts, is_heard
        self.fly(seconds)

    def teardown(self):
        for number, error_s in self.spacecraft.errors_left_s.items():
            state = self.service.get(f"/commands/{number}")["state"]
            assert abs(error_s) <= 5 or state != "verified", f"set_time is verified, and {error_s} s off"

    def draft(self, steps, terms, after_s):
        steps = [
            {"name": name, "arguments": given, "release_at": self.time(tag_s)}
            for (name, given), tag_s in steps
        ]
        new = {"steps": steps, "not_before": self.time(after_s), **terms}
        reply = self.operator.post(f"{CRAFT}/sequences", json=new)
        assert reply.status_code in (201, 422), reply.text
        return reply.json() if reply.is_success else None

    def approve(self, person, number):
        sequence = self.service.get(f"/sequences/{number}")
        reply = person.post(f"/sequences/{number}/approval", json={"digest": sequence["digest"]})
        assert reply.status_code in (200, 403, 409), reply.text
        if reply.is_success and person is self.colleague:
            self.note_consent(sequence)

    def edit(self, command, tag_s):
        edit = {"arguments": command["arguments"], "release_at": self.time(tag_s)}
        self.operator.put(f"/commands/{command['id']}", json=edit)
        self.approve(self.operator, command["sequence_id"])
        self.fly(45)

    def note_consent(self, sequence):
        for each in sequence["commands"]:
            self.consents[each["id"]] = Consent(contents(sequence), each["concerns"], sequence["waiver"])

    def pick(self, which, *states):
        commands = self.service.get(f"{CRAFT}/commands", state=states)["items"]
        return commands[which % len(commands)] if commands else None

    def time(self, after_s):
        return None if after_s is None else (self.clock() + timedelta(seconds=after_s)).isoformat()

    def fly(self, seconds):
        """Until the sender has no more to send."""
        self.clock.advance(seconds=seconds)
        self.spacecraft.beacon()
        while True:
            self.inbox += [(self.clock(), frame) for frame in self.spacecraft.downlink(self.is_heard)]
            self.sender.step()
            if not self.left:
                return
            sent = self.judged(self.left.pop())
            self.clock.advance(seconds=self.held_s + 1)
            self.spacecraft.receive(sent)

    def judged(self, frame):
        sent = Uplinked.read(frame)
        with self.service.store.read() as tx:
            command = tx.session.scalars(select(Sending).filter_by(count=sent.count)).one().command
            sent.command_id, sequence_id = command.id, command.sequence_id
        consent = self.consents.get(sent.command_id)
        if consent and consent.steps != contents(self.service.get(f"/sequences/{sequence_id}")):
            consent = None
        objections = list(self.spacecraft.objections(sent, consent))
        assert not objections, f"{sent.name} has left, though {' and '.join(objections)}"
        self.tally[f"{sent.name} left"] += 1
        return sent

    def ready(self, _):
        return True

    def send(self, outgoing):
        self.left.append(outgoing.frame)

    def unarchived(self, limit):
        return self.inbox[:limit]

    def forget(self, count):
        del self.inbox[:count]


@pytest.fixture
def explore(service, monkeypatch):
    """Runs the machine, each example from the same database. `explore.tally` counts what happens."""
    mission = parse_mission(InputFile("m.yaml", MISSION.encode())).mission
    colleague, *_ = service.user("colleague", "operator"), service.operator, service.admin, service.viewer
    monkeypatch.setattr(sender, "open_link", lambda *_: None)
    monkeypatch.setattr(sender, "Modem", lambda *_: None)

    def run(examples):
        @seed(14)
        def machine():
            empty.backup(live.driver_connection)
            run.tally["examples"] += 1
            return OneOperator(service, colleague, mission, run.tally)

        chosen = settings(
            max_examples=examples,
            stateful_step_count=12,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
            report_multiple_bugs=False,
        )
        run_state_machine_as_test(machine, settings=chosen)

    run.tally = Counter()
    with (
        closing(sqlite3.connect(":memory:")) as empty,
        closing(service.store.engine.raw_connection()) as live,
    ):
        live.driver_connection.backup(empty)
        yield run


@pytest.mark.parametrize("database", ["sqlite"])
def test_no_hazard_leaves_on_one_approval_and_nothing_against_its_precondition(explore, effort):
    explore(examples=10 * effort)
    assert {"reset left", "adjust_clock left", "upload_tle left"} <= explore.tally.keys()
