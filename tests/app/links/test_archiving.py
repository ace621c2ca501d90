"""The frames of a whole fleet, archived in one transaction."""

from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from app.archive.frames import station_named
from app.flatsat.ports import KissPort
from app.jobs.models import Job, JobKind
from app.links.archiving import Downlink, archive, archive_together
from app.links.modem import Modem
from app.spacecraft.service import locked_spacecraft
from app.transports.addresses import open_link


@pytest.fixture
def fleet(service, new_probe, wait):
    """Three probes, each with a frame in its modem."""
    probes, downlinks = [new_probe() for _ in range(3)], []
    service.run_jobs()
    with service.store.write() as tx:
        station_id = station_named(tx, "home").id
    with ExitStack() as stack:
        for probe in probes:
            port = stack.enter_context(closing(KissPort("127.0.0.1", 0)))
            modem = stack.enter_context(closing(Modem(open_link(port.url), service.store.clock)))
            wait(lambda port=port: port.receive(0.0) or port.has_listener)
            port.send([probe.hk(1, volts=probe.id)])
            wait(modem.unarchived)
            downlinks.append(Downlink(modem, probe.id, station_id))
        yield probes, downlinks


@pytest.mark.parametrize("database", ["postgresql"])
def test_a_locked_spacecraft_keeps_no_other_waiting_and_loses_nothing(service, fleet):
    probes, downlinks = fleet
    with service.store.write() as tx:
        locked_spacecraft(tx, probes[1].id)
        assert archive_together(service.store, downlinks) == [downlinks[1]]
    assert [probe.get("frames")["total"] for probe in probes] == [1, 0, 1]
    assert [len(downlink.modem.unarchived()) for downlink in downlinks] == [0, 1, 0]
    archive(service.store, downlinks[1])
    service.run_jobs(after_s=1)
    assert [probe.series() for probe in probes] == [[(1, probe.id)] for probe in probes]


def test_frames_are_gathered_for_longer_the_more_spacecraft_wait(service, fleet):
    store = replace(service.store, settings=service.store.settings.model_copy(update={"decodes_per_s": 0.5}))
    for downlink in fleet[1]:
        archive_together(store, [downlink])
    with store.read() as tx:
        waiting = tx.session.query(Job).filter_by(kind=JobKind.DECODE, finished_at=None).order_by(Job.id)
        assert [(job.due_at - tx.now).total_seconds() for job in waiting] == [1, 2, 4]
