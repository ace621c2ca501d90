"""Senders in processes of their own, on real sockets, which are killed, paused and raced."""

import multiprocessing
import os
import signal
import threading
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy.exc import OperationalError

from app.archive.models import Frame
from app.commanding import dispatch
from app.commanding.keys import read_keys
from app.database.store import Store, open_store
from app.flatsat.launch import drawn_start
from app.flatsat.ports import KissPort, UdpPort
from app.flatsat.satellite import Satellite
from app.links import gateway, running, sender
from app.links.gateway import running_gateway
from app.links.models import StoredLink
from app.links.modem import Modem
from app.spacecraft.service import locked_spacecraft
from onboard_models.errors import InputError
from tests.app.production.witnesses import spooled


class Sky:
    """The bench's satellite behind ports. Time stands still, but for the real time of leases."""

    def __init__(self, bench, wait):
        self.bench, self.ports, self.processes, self._wait = bench, [], [], wait
        self.store = replace(
            bench.service.store, settings=bench.service.store.settings.model_copy(update={"link_lease_s": 1})
        )

    def add_link(self, kind=KissPort, **fields):
        self.ports.append(kind("127.0.0.1", 0))
        link = {"spacecraft_id": 1, "url": self.ports[-1].url, "station": f"station {len(self.ports)}"}
        self.bench.service.admin.post("/links", json=link | fields).raise_for_status()

    def start_gateway(self, stumble=None):
        def run():
            if stumble:
                stumble()
            with open_store(self.store.settings, self.store.clock) as store, running_gateway(store):
                threading.Event().wait()

        self.store.engine.dispose()  # A connection must not cross a fork.
        self.processes.append(multiprocessing.get_context("fork").Process(target=run))
        self.processes[-1].start()
        return self.processes[-1]

    def until(self, condition):
        def answered():
            for port in self.ports:
                for frame in port.receive(0.0):
                    self.bench.uplinked.append(frame)
                    self.bench.satellite.receive(frame)
            flown = self.bench.satellite.advance(0.0)
            self.bench.events += flown.events
            for port in self.ports:
                port.send(flown.frames if port.has_listener else [])
            return condition()

        return self._wait(answered)

    def beacon(self, listeners=1):
        self.until(lambda: all(len(port._clients) == listeners for port in self.ports))
        frames = self.bench.satellite.advance(10.0).frames
        for port in self.ports:
            port.send(frames)


@pytest.fixture
def sky(new_bench, wait):
    sky = Sky(new_bench(), wait)
    yield sky
    for process in sky.processes:
        process.kill()
        process.join()
    for port in sky.ports:
        port.close()


def signal_before(owner, name, number=signal.SIGKILL, when=lambda *_: True):
    """Has the process signal itself as it comes to this function."""

    def stumble():
        function = getattr(owner, name)

        def interrupted(*arguments):
            if when(*arguments):
                signal.raise_signal(number)
            return function(*arguments)

        setattr(owner, name, interrupted)

    return stumble


def has_answer(tx, spacecraft, uplink):
    return uplink.last_count and tx.session.query(Frame).filter(Frame.id > uplink.last_frame_id).count()


@pytest.mark.parametrize(
    ("stumble", "state", "times_sent"),
    [
        pytest.param(signal_before(dispatch, "Claim"), "verified", 1, id="before the claim commits"),
        pytest.param(signal_before(sender.Sender, "_send_command"), "unknown", 0, id="after the claim"),
        pytest.param(signal_before(Modem, "send"), "unknown", 0, id="before the write"),
        pytest.param(signal_before(dispatch, "note_left"), "verified", 1, id="after the write"),
        pytest.param(
            signal_before(sender, "follow", when=has_answer), "verified", 1, id="with the answer unread"
        ),
    ],
)
def test_a_killed_sender_sends_nothing_twice_and_loses_nothing_in_silence(sky, stumble, state, times_sent):
    bench = sky.bench
    sky.add_link()
    number = bench.submit("set_mode", mode="sun_pointing")  # It is idempotent, and still is not sent again.
    doomed = sky.start_gateway(stumble)
    sky.beacon()
    sky.until(lambda: doomed.exitcode == -signal.SIGKILL)
    sky.until(lambda: not sky.ports[0].has_listener)
    bench.clock.advance(seconds=11)
    sky.start_gateway()
    sky.beacon()
    after = bench.submit("ping")
    sky.until(lambda: bench.command(after)["succeeded"] and bench.states(number) == [state])
    assert bench.executed() == ["set_mode"] * times_sent + ["ping"]
    assert len(bench.uplinked) == times_sent + 1


def test_a_sender_that_wakes_without_its_lease_sends_nothing(sky, both_databases):
    bench = sky.bench
    sky.add_link()
    number = bench.submit("adjust_clock", by_s=1)
    sleeper = sky.start_gateway(signal_before(sender.Sender, "_send_command", signal.SIGSTOP))
    sky.beacon()
    sky.until(lambda: bench.states(number) == ["sent"])
    os.waitpid(sleeper.pid, os.WUNTRACED)
    sky.start_gateway()
    sky.beacon(listeners=2)
    os.kill(sleeper.pid, signal.SIGCONT)
    sky.until(lambda: len(sky.ports[0]._clients) == 1)
    assert bench.uplinked == []


@pytest.mark.parametrize("database", ["postgresql"])
def test_racing_senders_send_each_command_once_and_in_order(sky):
    bench = sky.bench
    sky.store = bench.service.store
    for _ in range(2):
        sky.add_link()
    numbers = [bench.submit("take_image", image=image) for image in range(1, 13)]
    for _ in range(2):
        sky.start_gateway()
    sky.beacon()
    sky.until(lambda: bench.states(numbers[-1]) == ["verified"])
    assert set(bench.states(*numbers)) == {"verified"}
    assert [event.arguments["image"] for event in bench.events] == list(range(1, 13))
    assert [len(port._clients) for port in sky.ports] == [1, 1]


def test_a_blind_command_opens_a_udp_link(sky):
    sky.add_link(UdpPort)
    number = sky.bench.submit("ping", terms={"blind": True})
    with running_gateway(sky.store):
        sky.until(lambda: sky.bench.command(number)["succeeded"])
        assert sky.bench.service.get("/links/1")["in_contact"]
    assert sky.bench.service.get("/links/1")["problem"] == "no gateway is running it"


def test_a_resting_link_archives_keeps_its_lease_and_wakes_for_what_matters(sky, monkeypatch, both_databases):
    def lease():
        with sky.store.read() as tx:
            link = tx.get(StoredLink, 1)
            return link.holder, link.held_until

    bench, service = sky.bench, sky.bench.service
    monkeypatch.setattr(running, "IDLE_TURNS_PER_S", 1e-6)  # With this contact, a rest is over 15 minutes.
    sky.add_link(contact_s=3600)
    with running_gateway(sky.store):
        sky.beacon()
        sky.until(lambda: service.get("/links/1")["in_contact"])
        (holder, held_until), frames = lease(), service.get("/spacecraft/1/frames")["total"]
        sky.beacon()
        sky.until(lambda: service.get("/spacecraft/1/frames")["total"] > frames)
        sky.until(lambda: (lease()[1] - held_until).total_seconds() > 1)
        assert lease()[0] == holder
        number = bench.submit("ping")
        sky.until(lambda: bench.command(number)["succeeded"])
        service.admin.delete("/links/1").raise_for_status()
        sky.until(lambda: not sky.ports[0].has_listener)
    assert bench.executed() == ["ping"]


@pytest.mark.parametrize("comes_back", [True, False])
def test_frames_outlast_a_database_that_is_away(sky, monkeypatch, comes_back):
    def away(store):
        refusals.append(store)
        raise OperationalError("BEGIN", {}, OSError("the server has gone"))

    def archived():
        return service.get("/spacecraft/1/frames")["total"]

    service, refusals, frames = sky.bench.service, [], sky.bench.satellite.advance(20.0).frames
    sky.add_link()
    with running_gateway(sky.store):
        sky.until(lambda: sky.ports[0].has_listener)
        monkeypatch.setattr(Store, "write", away)
        sky.until(lambda: refusals)
        sky.ports[0].send(frames)
        sky.until(lambda: len(refusals) > 1)
        if comes_back:
            monkeypatch.undo()
            sky.until(lambda: archived() == len(frames))
    monkeypatch.undo()
    assert spooled(sky.store.settings.data_dir) == Counter([] if comes_back else frames)
    for file in sky.store.settings.data_dir.glob("unarchived-*"):
        service.upload("/spacecraft/1/frames", file.read_bytes(), file.name).raise_for_status()
    assert archived() == len(frames)


def test_frames_that_waited_outlast_a_killed_gateway(sky, both_databases):
    service, frames = sky.bench.service, sky.bench.satellite.advance(20.0).frames
    sky.add_link()
    doomed = sky.start_gateway()
    sky.until(lambda: sky.ports[0].has_listener)
    with sky.store.write() as tx:
        locked_spacecraft(tx, 1)
        sky.ports[0].send(frames)
        sky.until(lambda: spooled(sky.store.settings.data_dir) == Counter(frames))
        doomed.kill()
        doomed.join()
    assert service.get("/spacecraft/1/frames")["total"] == 0
    with running_gateway(sky.store):
        sky.until(lambda: not spooled(sky.store.settings.data_dir))
    with sky.store.read() as tx:
        stored = [(frame.content, frame.station.name) for frame in tx.session.query(Frame).order_by(Frame.id)]
    assert stored == [(frame, "station 1") for frame in frames]


def test_a_gateway_that_is_stopped_while_the_database_hangs_saves_what_it_heard(sky, monkeypatch):
    service, frames, heard = sky.bench.service, sky.bench.satellite.advance(20.0).frames, []
    unarchived = Modem.unarchived
    monkeypatch.setattr(gateway, "SHUTDOWN_WAIT_S", 0.1)
    monkeypatch.setattr(
        Modem, "unarchived", lambda modem, limit=None: heard.append(modem) or unarchived(modem, limit)
    )
    sky.add_link()
    with ExitStack() as hang, ExitStack() as gateway_running:
        gateway_running.enter_context(running_gateway(sky.store))
        sky.until(lambda: sky.ports[0].has_listener and heard)
        locked_spacecraft(hang.enter_context(sky.store.write()), 1)
        sky.ports[0].send(frames)
        sky.until(lambda: len(unarchived(heard[0])) == len(frames))
        gateway_running.close()
        (file,) = sky.store.settings.data_dir.glob("unarchived-*")
        saved = file.read_bytes()
    sky.until(lambda: service.get("/links/1")["problem"] == "no gateway is running it")
    assert not file.exists()
    receipt = service.upload("/spacecraft/1/frames", saved, station="station 1").json()
    assert receipt["rows"] == receipt["duplicates"] == len(frames)  # The commit that hung has gone through.


def test_a_command_is_not_sent_after_the_database_has_hung_beyond_its_time(bench, monkeypatch):
    def hang(tx, claim):
        bench.clock.advance(seconds=120)
        return still_claimed(tx, claim)

    still_claimed = dispatch.still_claimed
    monkeypatch.setattr(dispatch, "still_claimed", hang)
    expires_at = bench.clock() + timedelta(seconds=60)
    number = bench.submit("adjust_clock", by_s=1, terms={"expires_at": expires_at.isoformat()})
    bench.run()
    assert (bench.states(number), bench.uplinked) == (["expired"], [])


def test_what_is_heard_during_a_wait_for_the_lock_is_read_before_anything_is_sent(new_bench, monkeypatch):
    def slow_lock(tx, spacecraft_id):
        monkeypatch.setattr(sender, "locked_spacecraft", locked_spacecraft)
        fallen = drawn_start(bench.clock(), 3, 0.1, "safe", attitude_known=True)
        bench.satellite = Satellite(bench.mission, bench.elements, fallen, keys=read_keys())
        bench.run(10, steps=0)
        bench.sender.modem.ready(0)
        bench.clock.advance(seconds=2)
        return locked_spacecraft(tx, spacecraft_id)

    bench = new_bench("pwsat2", mode="standby").connect()
    bench.run(1)
    number = bench.submit("set_mode", mode="sun_pointing")
    monkeypatch.setattr(sender, "locked_spacecraft", slow_lock)
    assert bench.sender.step()
    bench.run()
    assert (bench.states(number), bench.uplinked) == (["failed"], [])


def test_a_link_listens_under_a_mission_that_cannot_be_read(sky, monkeypatch):
    def refuse(_):
        raise InputError("unknown key")

    monkeypatch.setattr(sender, "mission_in_force", refuse)
    sky.add_link()
    with running_gateway(sky.store):
        sky.beacon()
        sky.until(lambda: sky.bench.service.get("/spacecraft/1/frames")["total"])


def test_links_are_checked_changed_and_removed(service):
    service.add_spacecraft()
    with closing(KissPort("127.0.0.1", 0)) as port:
        link = {"spacecraft_id": 1, "url": port.url, "station": "home"}
        assert service.admin.post("/links", json=link | {"url": "modem"}).status_code == 422
        assert service.admin.post("/links", json=link).status_code == 201
        assert service.admin.post("/links", json=link | {"url": f"{port.url}/"}).status_code == 409
    assert not service.admin.patch("/links/1", json={"transmits": False}).json()["transmits"]
    assert service.admin.delete("/links/1").status_code == 204
    assert service.get("/links")["total"] == 0


def test_the_gateway_runs_alone_and_lets_go_when_it_is_stopped(sky, spawn):
    sky.add_link()
    process = spawn("gateway")
    sky.until(lambda: sky.ports[0].has_listener)
    process.terminate()
    assert process.wait(120) == 0
    assert sky.bench.service.get("/links/1")["problem"] == "no gateway is running it"
