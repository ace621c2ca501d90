"""One `groundtruth serve` on SQLite. A limit of zero on the size of its files stands for a full disk."""

import random
import re
import resource
from collections import Counter
from contextlib import ExitStack, closing

import httpx
import pytest

from app.firmware.models import FirmwareTransfer
from tests.app.production.operations import as_file, until
from tests.app.production.servers import PATIENCE_S
from tests.app.production.witnesses import Station, Tap, Truth, archived

IMAGE = random.Random(1).randbytes(5000)
FRAMES = [number.to_bytes(200) for number in range(1, 3001)]
"""As a file, they are too many for the server to hold in memory."""


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can limit another process")
@pytest.mark.parametrize("database", ["sqlite"])
def test_a_full_disk_is_refused_clearly_and_all_goes_on_once_there_is_room(fly, spawn):
    def fill_the_disk_during_the_upload():
        with store.write() as tx:  # The upload stands still meanwhile.
            assert tx.get(FirmwareTransfer, 1).state == "sending"
            return truth.received("write_chunk") and resource.prlimit(
                server.pid, resource.RLIMIT_FSIZE, (0, room[1])
            )

    def upload(frames):
        return remote.post(f"{other}/frames", files={"file": as_file(frames)})

    flight = fly("ttu100", "--mode", "idle", speed=2)
    service, room = flight.service, resource.getrlimit(resource.RLIMIT_FSIZE)
    other = service.add_spacecraft(mission="ttu100")
    flight.go(gateway=False, reply_timeout_s=1)
    store, truth = service.store, Truth(flight.log_dir)
    clock = {f"clock_{name}": flight.ready[name] for name in ("speed", "start", "since")}
    server = spawn("serve", "--port", 0, job_lease_s=3, validation_delay_s=1e6, **clock)
    url = re.search(r"http://\S+", server.stdout.readline())[0]
    options = {"headers": service.operator.headers, "timeout": PATIENCE_S, "trust_env": False}
    with ExitStack() as cleanup:
        limits = httpx.Limits(max_keepalive_connections=0)
        remote = cleanup.enter_context(httpx.Client(base_url=f"{url}/api/v1", limits=limits, **options))
        station = Station(remote, 2, FRAMES)
        assert station.forward(3) == [200] * 3
        until(lambda: service.get("/links/1")["in_contact"])
        tap = cleanup.enter_context(closing(Tap(flight.ready["url"])))
        service.upload(f"{flight.path}/firmware", IMAGE, "adcs.bin").raise_for_status()
        service.operator.post("/firmware/1/transfer").raise_for_status()
        until(fill_the_disk_during_the_upload)

        assert station.forward(3) == [503] * 3
        order = {"name": "adjust_clock", "arguments": {"by_s": 0.001}, "approve": True}
        for refusal, cause in [
            (remote.post(f"{flight.path}/commands", json=order), "full"),
            (upload(FRAMES[:10]), "full"),
            (upload(FRAMES), "no room"),
        ]:
            assert refusal.status_code == 503
            assert cause in refusal.json()["error"]["message"]
        assert remote.get(f"{other}/archive").json()["frames"] == 3

        # This process still has room, so the server finds a command and a job that it cannot record.
        command = service.operator.post(f"{flight.path}/commands", json=order).raise_for_status().json()
        job = service.operator.post("/schedules/forget_jobs/runs").raise_for_status().json()
        seconds = truth.seconds_flown + 5
        until(lambda: truth.seconds_flown > seconds)
        heard = tap.heard()
        assert not heard <= archived(store, flight.id)
        assert truth.received("adjust_clock") == truth.received("verify_upload") == []

        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, room)
        assert station.forward(3) == [200] * 3
        assert archived(store, 2) == station.acknowledged
        assert upload(FRAMES).json()["rows"] == len(FRAMES)
        assert archived(store, 2) == station.acknowledged + Counter(FRAMES)
        until(lambda: heard <= archived(store, flight.id))

    until(lambda: service.get(f"/jobs/{job['id']}")["status"] == "succeeded")
    until(lambda: service.get(f"/commands/{command['id']}")["succeeded"])
    until(lambda: service.get("/firmware/1")["state"] == "verified")
    flight.approve(service.operator.post("/firmware/1/activation").raise_for_status().json())
    until(lambda: truth.received("activate_firmware"))
    assert (truth.flash, len(truth.received("adjust_clock")), truth.copies()) == (IMAGE, 1, [])
    assert service.get("/jobs", status="failed")["items"] == []
