"""Each fault lands on a frame, a file, a validation, a firmware upload and a command, all half done."""

import itertools
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import psutil
import pytest

from app.jobs.models import Job, JobStatus
from tests.app.production.hurdles import Hurdles
from tests.app.production.operations import FLOWN, FORWARDED, SETTINGS, Operations, as_file, until
from tests.app.production.servers import program
from tests.app.production.stack import compose_stack
from tests.app.production.witnesses import Tap, answer_to, archived, spooled

TURNS = itertools.count(1)


@pytest.fixture(scope="module")
def operations():
    with compose_stack(**SETTINGS) as stack, ExitStack() as cleanup:
        yield Operations(stack, cleanup)


def killed(name):
    def fault(operations, hurdles):
        operations.stack[name].kill()
        hurdles.close()
        operations.stack[name].start()

    return fault


def redis_flushed_and_restarted(operations, hurdles):
    redis = operations.stack["redis"]
    assert redis.ask("flushall") == "OK"
    redis.kill()
    hurdles.close()
    assert operations.station.forward() == [200]
    redis.start().wait_until_healthy()
    until(lambda: "rpop" in redis.ask("client", "list"))  # The worker is back, and now loses its queue.
    assert redis.ask("flushall") == "OK"


def database_frozen(operations, hurdles):
    with ExitStack() as thaw:
        for process in processes_of(operations.stack["postgres"]):
            with suppress(psutil.NoSuchProcess):
                process.suspend()
                thaw.callback(process.resume)
        operations.outlast_the_leases()


def database_crashed(operations, hurdles):
    operations.stack["postgres"].kill()
    sent = operations.truth.received()
    assert operations.station.forward() == [503]
    operations.outlast_the_leases()
    assert operations.truth.received() == sent
    operations.stack["postgres"].start()


def database_disk_full(operations, hurdles):
    """PostgreSQL stops when it cannot write its log, and is started again once there is room."""
    postgres = operations.stack["postgres"]
    for process in processes_of(postgres):
        postgres.run(program("prlimit"), f"--pid={process.pid}", "--fsize=0:")
    hurdles.close()
    assert operations.station.forward() == [503]
    postgres.kill()
    postgres.start()


def processes_of(server):
    """The parent first, so that what is done to it holds for any child that it makes meanwhile."""
    yield (parent := psutil.Process(server.popen.pid))
    yield from parent.children()


FAULTS = {
    "API killed": killed("api"),
    "worker killed": killed("worker"),
    "gateway killed": killed("gateway"),
    "Redis flushed and restarted": redis_flushed_and_restarted,
    "database frozen": database_frozen,
    "database crashed": database_crashed,
    "database's disk full": database_disk_full,
}
FELLS_REQUESTS = {"API killed": None, "database crashed": 503, "database's disk full": 503}


@pytest.mark.parametrize("fault", FAULTS)
def test_nothing_acknowledged_is_lost_nothing_is_sent_twice_and_all_work_ends(operations, fault):
    ada, station, truth, store = operations.ada, operations.station, operations.truth, operations.store
    get, post, turn = operations.get, operations.post, next(TURNS)
    uploaded, image = operations.add_spacecraft(f"Uploaded {turn}"), random.Random(turn).randbytes(1000)
    firmware = f"/firmware/{post(f'/spacecraft/{FLOWN}/firmware', files={'file': ('a.bin', image)})['id']}"
    order = {"name": "adjust_clock", "arguments": {"by_s": turn / 1000}, "approve": True}
    before = Counter(event["command"] for event in truth.received())

    def received(command):
        return truth.received(command)[before[command] :]

    with ExitStack() as held:
        tap = held.enter_context(closing(Tap(operations.modem_url)))
        clients = held.enter_context(ThreadPoolExecutor())
        hurdles = held.enter_context(
            closing(Hurdles(store.settings.database_url.get_secret_value(), FORWARDED))
        )
        assert station.forward(3) == [200] * 3
        hurdles.put_up("verdict", "second block of a file", "frame")
        hurdles.put_up("chunk that has left", "command that has left")
        validation = operations.validate()
        post(f"{firmware}/transfer")
        until(lambda: hurdles.hold("verdict") and get(validation)["status"] == "running")
        forwarding = clients.submit(station.forward)
        file = {"file": as_file(operations.recording)}
        uploading = clients.submit(answer_to, ada.post, f"/spacecraft/{uploaded}/frames", files=file)
        until(lambda: hurdles.hold("chunk that has left"))
        ordering = clients.submit(post, f"/spacecraft/{FLOWN}/commands", json=order)
        until(lambda: hurdles.has_in_line("chunk that has left", "api"))
        hurdles.take_down("chunk that has left")
        command = f"/commands/{ordering.result()['id']}"
        until(lambda: hurdles.hold("verdict", "second block of a file", "frame", "command that has left"))
        until(lambda: received("adjust_clock"))
        assert received("write_chunk")
        assert not received("verify_upload")
        assert 0 < archived(store, uploaded).total() < len(operations.recording)
        assert [forwarding.done(), uploading.done()] == [False, False]
        interrupted = operations.jobs(Job.status == JobStatus.RUNNING).keys()
        heard = tap.heard()
        if (
            fault == "gateway killed"
        ):  # It may lose its last two seconds, but not all that waits for the lock.
            until(lambda: heard <= spooled(store.settings.data_dir) | archived(store, FLOWN))

        FAULTS[fault](operations, hurdles)

        hurdles.close()
        assert [*forwarding.result(), uploading.result()] == [FELLS_REQUESTS.get(fault, 200)] * 2
        until(lambda: answer_to(ada.get, f"{operations.stack.url}/readyz") == 200)
        assert station.forward(3) == [200] * 3
        until(lambda: get(firmware)["state"] != "sending")
        if fault != "gateway killed":
            heard = tap.heard()
        assert heard
        until(lambda: heard <= archived(store, FLOWN))

    assert get(firmware)["state"] == "verified"
    activation = post(f"{firmware}/activation")
    post(f"/commands/{activation['id']}/approval", json={"digest": activation["digest"]})
    until(lambda: received("activate_firmware"))
    assert truth.flash == image

    assert [event["arguments"] for event in received("adjust_clock")] == [order["arguments"]]
    assert len(received("activate_firmware")) == 1
    assert truth.copies() == []
    assert get(command)["state"] in {"verified", "unknown" if fault == "gateway killed" else None}

    assert station.acknowledged <= archived(store, FORWARDED) <= Counter(station.answers.keys())
    until(lambda: operations.is_decoded(FORWARDED, archived(store, FORWARDED).total()))
    until(lambda: operations.is_decoded(uploaded, len(operations.recording)))
    assert archived(store, uploaded) == Counter(operations.recording)

    assert operations.result_of(validation) == operations.undisturbed
    until(lambda: not operations.jobs(Job.id.in_(interrupted), Job.finished_at.is_(None)))
    assert not operations.jobs(Job.status == JobStatus.FAILED)
