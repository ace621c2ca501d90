"""The file that frames wait in, when it is cut short, damaged, taken away or cannot be written."""

import os
from collections import Counter
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from app.flatsat.ports import KissPort
from app.links.models import StoredLink
from app.links.modem import Modem
from app.links.spool import Spool
from app.transports.addresses import open_link
from tests.app.production.witnesses import spooled

ADDED = datetime(2026, 6, 10, tzinfo=UTC)


class Listener:
    """A sender's modem and spool, with the other end of the socket."""

    def __init__(self, stack, folder, clock, wait, added):
        self._port, self._clock, self._wait = (
            stack.enter_context(closing(KissPort("127.0.0.1", 0))),
            clock,
            wait,
        )
        self.modem = stack.enter_context(closing(Modem(open_link(self._port.url), clock)))
        self.spool = Spool(folder, StoredLink(id=1, created_at=added), self.modem)
        wait(lambda: self._port.receive(0.0) or self._port.has_listener)

    def hear(self, frame, looks=2):
        self._clock.advance(microseconds=1)
        self._port.send([frame])
        self._wait(lambda: frame in self.frames())
        for _ in range(looks):
            self.spool.look()

    def frames(self):
        return [frame for _, frame in self.modem.unarchived()]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "spool"


@pytest.fixture
def start(folder, clock, wait):
    with ExitStack() as stack:
        yield lambda added=ADDED: Listener(stack, folder, clock, wait, added)


def test_a_frame_that_is_committed_in_time_is_never_written(start, folder):
    first = start()
    for frame in (b"a", b"b"):
        first.hear(frame, looks=1)
        first.modem.forget(1)
    first.spool.finish()
    assert not folder.exists()


def test_frames_pass_from_sender_to_sender_until_all_are_committed(start, folder):
    first = start()
    first.hear(b"a")
    first.hear(b"b")
    second = start()
    assert second.modem.unarchived() == first.modem.unarchived()
    second.hear(b"c")
    third = start()
    third.modem.forget(2)
    third.spool.look()
    assert spooled(folder) == Counter([b"a", b"b", b"c"])
    third.modem.forget(1)
    third.spool.look()
    assert list(folder.iterdir()) == []


def test_a_link_of_another_database_takes_nothing(start):
    start().hear(b"a")
    assert start(ADDED + timedelta(days=1)).frames() == []


def test_half_a_line_is_no_frame(start, folder):
    first = start()
    first.hear(b"a")
    first.hear(b"bc")
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:-3])
    assert start().frames() == [b"a"]


def test_a_damaged_file_is_left_for_a_person(start, folder, caplog):
    start().hear(b"a")
    (file,) = folder.iterdir()
    file.write_bytes(b"\xff\n" + file.read_bytes())
    second = start()
    second.spool.finish()
    (file,) = folder.iterdir()
    assert second.frames() == []
    assert f"{file} holds frames" in caplog.text


def test_a_sender_that_outlives_its_lease_keeps_what_its_successor_has_not_read(start):
    first = start()
    first.hear(b"a")
    second = start()
    first.hear(b"b")
    second.modem.forget(1)
    second.spool.look()
    assert start().frames() == [b"a", b"b"]


def test_a_folder_that_cannot_be_searched_stops_no_link(start, monkeypatch, caplog):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "glob", refuse)
    start().hear(b"a")
    assert "cannot be searched for frames: Permission denied" in caplog.text


def test_a_write_that_fails_is_made_good_and_a_loss_is_counted(start, monkeypatch, caplog):
    def no_room(_):
        raise OSError(28, "No space left on device")

    first = start()
    first.hear(b"a")
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", no_room)
        first.hear(b"b")
        first.spool.finish()
    assert caplog.text.count("wait in memory alone") == caplog.text.count("1 frames are lost") == 1
    first.hear(b"c")
    assert start().frames() == [b"a", b"b", b"c"]
