"""Firmware through REST, against a virtual satellite in this process."""

import random

import bincopy
import pytest

from app.flatsat.faults import parse_fault

IMAGE = random.Random(1).randbytes(12_000)
NEXT_IMAGE = IMAGE[:10_240] + b"a change in the last page"


def add(bench, data=IMAGE):
    reply = bench.service.upload(f"{bench.path}/firmware", data, "adcs.bin")
    assert reply.status_code == 201, reply.text
    return f"/firmware/{reply.json()['id']}"


def post(bench, path, **body):
    reply = bench.service.operator.post(path, json=body or None)
    assert reply.is_success, reply.text
    return reply.json()


def finish(bench, path):
    for _ in range(60):
        bench.run(steps=3)
        if (record := bench.service.get(path))["transfers"][-1]["state"] != "sending":
            return record
    raise AssertionError(record)


def obey(bench, path, **body):
    number = bench.approve(post(bench, path, **body))
    bench.run()
    bench.run(11)
    return bench.command(number)


def install(bench, data=IMAGE):
    path = add(bench, data)
    post(bench, f"{path}/transfer")
    assert finish(bench, path)["state"] == "verified"
    obey(bench, f"{path}/activation")
    return path


def states(bench):
    return [each["state"] for each in reversed(bench.service.get(f"{bench.path}/firmware")["items"])]


def intel_hex(address):
    records = bincopy.BinFile()
    records.add_binary(IMAGE, address)
    return records.as_ihex()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("low.hex", intel_hex(0x0800_7000), "bootloader"),
        ("large.bin", bytes(600_000), "room"),
        ("damaged.hex", intel_hex(0x0800_8000).replace(":20802000", ":20802100"), "line 3"),
    ],
    ids=["over the bootloader", "too large", "a bad record"],
)
def test_a_bad_image_is_refused_before_any_byte_is_sent(bench, name, content, cause):
    reply = bench.service.upload(f"{bench.path}/firmware", content, name)
    assert (reply.status_code, cause in reply.text) == (422, True), reply.text
    bench.run(1)
    assert (states(bench), bench.uplinked) == ([], [])


def test_an_update_a_second_one_of_changed_pages_only_and_a_rollback(bench, both_databases):
    def onboard_id(after_s=0):
        return bench.service.get(f"{bench.path}/onboard", at=bench.time(after_s))["firmware_id"]

    first = add(bench)
    assert bench.service.get(f"{first}/estimate", pass_s=10)["passes"] == 3
    assert bench.service.operator.post(f"{first}/activation").status_code == 409
    post(bench, f"{first}/transfer")
    first_id = finish(bench, first)["firmware_id"]
    activation = post(bench, f"{first}/activation")
    own = bench.service.operator.post(
        f"/commands/{activation['id']}/approval", json={"digest": activation["digest"]}
    )
    assert own.status_code == 403
    bench.approve(activation)
    bench.run()
    assert states(bench) == ["activating"]
    bench.run(11)
    assert (states(bench), bench.satellite.bootloader.image) == (["running"], IMAGE)

    second = install(bench, NEXT_IMAGE)
    record = bench.service.get(second)
    assert record["transfers"][0]["chunks_sent"] == 1
    assert (states(bench), bench.satellite.bootloader.image) == (["replaced", "running"], NEXT_IMAGE)

    assert obey(bench, f"{second}/rollback")["state"] == "verified"
    assert (states(bench), bench.satellite.bootloader.image) == (["running", "rolled_back"], IMAGE)
    assert [onboard_id(s) for s in (-40, -30, -20, 0)] == [None, first_id, record["firmware_id"], first_id]


def test_a_cut_upload_never_blocks_the_next_and_the_switch_stops_both(bench):
    cut = add(bench)
    post(bench, f"{cut}/transfer")
    bench.run(steps=2)
    bench.service.operator.put("/inhibit", json={"inhibited": True})
    sent = len(bench.uplinked)
    bench.run(11)
    assert 0 < bench.service.get(cut)["transfers"][0]["chunks_arrived"] < 47
    assert len(bench.uplinked) == sent
    bench.service.operator.put("/inhibit", json={"inhibited": False})
    install(bench, IMAGE[::-1])
    assert (states(bench), bench.satellite.bootloader.image) == (["checked", "running"], IMAGE[::-1])


def test_an_upload_voids_the_activation_of_the_image_that_it_overwrites(bench):
    path = add(bench)
    post(bench, f"{path}/transfer")
    finish(bench, path)
    activation = post(bench, f"{path}/activation")
    post(bench, f"{add(bench, NEXT_IMAGE)}/transfer")
    assert (bench.states(activation["id"]), states(bench)) == (["cancelled"], ["checked", "sending"])


def test_a_corrupt_image_is_never_booted(bench):
    factory, path = bench.satellite.bootloader.image, add(bench, IMAGE[:3000])
    post(bench, f"{path}/transfer")
    for _ in range(30):
        bench.satellite.bootloader.staging.upsets[:] = [100]
        bench.run(steps=1)
    record = bench.service.get(path)
    assert (record["state"], record["transfers"][0]["state"]) == ("checked", "failed")
    assert "failed its check" in record["reason"]
    assert bench.service.operator.post(f"{path}/activation").status_code == 409
    by_hand = bench.step("activate_firmware", firmware_id=record["firmware_id"])
    assert bench.service.operator.post(f"{bench.path}/commands", json=by_hand).status_code == 422
    assert bench.satellite.bootloader.image == factory


def test_an_image_that_crashes_is_not_confirmed_and_is_rolled_back(bench):
    install(bench)
    bench.satellite.plant(parse_fault("{kind: crashing_firmware}"))
    path = install(bench, NEXT_IMAGE)
    bench.run(40)
    record = bench.service.get(path)
    assert (record["state"], "in_bootloader at 1" in record["reason"]) == ("activating", True)
    obey(bench, f"{path}/rollback")
    assert (states(bench), bench.satellite.bootloader.image) == (["running", "rolled_back"], IMAGE)


def test_a_rollback_that_may_have_run_is_not_replaced_by_another(bench):
    path = install(bench)
    bench.down = False
    assert obey(bench, f"{path}/rollback")["state"] == "unknown"
    assert bench.service.operator.post(f"{path}/rollback").status_code == 409
    bench.down = True
    bench.hear(bench.lost)
    bench.run(11)
    assert states(bench) == ["rolled_back"]


def test_an_upload_that_achieves_nothing_gives_up(bench):
    path, bench.up = add(bench), False
    post(bench, f"{path}/transfer")
    for _ in range(41):
        bench.run(11, steps=1)
    assert "achieved nothing" in bench.service.get(path)["reason"]


def test_side_panels_are_flashed_and_dumped(new_bench):
    bench = new_bench("move2", mode="sleep", edit=("offset: 0x20000", "offset: 0x2000"))
    bench.connect().run(1)
    path = install(bench)
    drafted = post(bench, f"{path}/panels", panels=["x_plus"])
    flashed = obey(bench, f"{path}/panels", panels=["x_plus"])  # As a client that retries does.
    assert (flashed["id"], flashed["state"]) == (drafted["id"], "verified")
    for panel, outcome in ((None, "verified"), ("x_plus", "verified"), ("top", "failed")):
        post(bench, f"{path}/dump", panel=panel)
        assert finish(bench, path)["transfers"][-1]["state"] == outcome
    assert bench.service.operator.post(f"{path}/dump", json={"panel": "bottom"}).status_code == 422
