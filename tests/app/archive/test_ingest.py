import itertools
import threading
from datetime import timedelta

import pytest
from sqlalchemy import func, select, text
from sqlalchemy.exc import DBAPIError

from app.archive import jobs, reading
from app.archive.jobs import catch_up
from app.archive.models import Chunk
from app.archive.sids import Submission
from onboard_models.protocol import kiss


def counts(receipt):
    return receipt["rows"], receipt["duplicates"], receipt["quarantined"], receipt["unframed_bytes"]


def test_a_file_twice_and_files_that_overlap(probe, both_databases):
    first, second = (b"".join(probe.hk(t, t / 100) for t in times) for times in (range(400), range(300, 500)))
    assert [counts(probe.upload(file))[:2] for file in (first, first, second)] == [
        (400, 0),
        (400, 400),
        (200, 100),
    ]
    assert probe.series() == [(t, t / 100) for t in range(500)]
    assert probe.get("uploads")["total"] == 2


@pytest.mark.parametrize("encode", [kiss.frame, lambda frame: frame.hex(" ").encode() + b"\r\n"])
def test_other_formats_give_the_same_values(probe, encode):
    probe.upload(b"".join(encode(probe.hk(t, 0.192 + t)) for t in range(3)))
    assert probe.series() == [(0, 0.192), (1, 1.192), (2, 2.192)]


def test_stations_in_any_order_give_one_archive_and_every_reception(new_probe):
    exports = set()
    for order in itertools.permutations("abc"):
        probe = new_probe()
        heard = {
            "a": [(11, probe.hk(10)), (20, probe.note(7)), (21, probe.note(7)), (900, probe.note(7))],
            "b": [(10, probe.hk(10)), (13, probe.hk(12)), (19, probe.note(7))],
            "c": [(2000, probe.hk(10)), (901, probe.note(7))],
        }
        for station in order:
            probe.hear(heard[station], station)
        assert probe.series() == [(10, 8.0), (12, 8.0)]
        assert [at_s for at_s, _ in probe.series("level")] == [19, 21, 900]
        rows = probe.service.viewer.get(f"{probe.path}/export.csv").text.splitlines()
        exports.add(tuple(row.split(",")[:4][-1] + row.split(",")[2] for row in rows))
    assert len(exports) == 1
    frame = next(each for each in probe.get("frames")["items"] if each["hex"] == probe.hk(10).hex())
    receptions = probe.service.get(f"/frames/{frame['id']}/receptions")["items"]
    assert [(r["station"], probe.seconds(r["received"])) for r in receptions] == [
        ("b", 10),
        ("a", 11),
        ("c", 2000),
    ]


def test_bad_frames_garbage_and_a_cut_tail_are_reported_and_kept(service, probe, both_databases):
    whole = [probe.hk(t) for t in range(8)]
    file = b"".join(whole[:4]) + b"\xff" * 5 + b"".join(whole[4:]) + whole[0][:9]
    receipt = probe.upload(file)
    assert counts(receipt) == (8, 0, 0, 14)
    corrupt, unknown = whole[0][:-1] + bytes([whole[0][-1] ^ 1]), probe.packet(9, 0, b"new")
    assert counts(probe.hear([(1, corrupt), (2, unknown)])) == (2, 0, 2, 0)
    listed = [(each["reason"], each["offset"], each["excerpt"]) for each in probe.get("quarantine")["items"]]
    assert listed[::-1] == [
        ("garbage", 60, "ff" * 5),
        ("truncated", 125, whole[0][:9].hex()),
        ("bad_crc", None, corrupt.hex()),
        ("unknown_packet", None, unknown.hex()),
    ]
    assert service.viewer.get(f"/uploads/{receipt['id']}/file").content == file
    with pytest.raises(DBAPIError, match="append-only"), service.store.write() as tx:
        tx.session.execute(text("UPDATE frames SET received_tai_s = 1"))


def test_a_refused_file_changes_nothing(service, probe):
    for part in ("frames", "tables"):
        for content in (b"", b"Dear operator,\nhere is the file.\n"):
            assert service.upload(f"{probe.path}/{part}", content).status_code == 422
    assert probe.get("uploads")["total"] == 0


def test_a_corrected_mission_decodes_everything_again(service, new_probe, both_databases):
    probe = new_probe(edit=("apid: 2", "apid: 4"))
    probe.hear([(1, probe.hk(1)), (9, probe.hk(2, apid=2))])
    probe.upload(b"".join(probe.hk(t, apid=apid) for t, apid in [(3, 1), (4, 1), (5, 2), (6, 1), (7, 1)]))
    assert probe.get("quarantine")["total"] == 2
    before = probe.series()
    revision = service.upload(f"{probe.path}/revisions", probe.MISSION.replace("/ 1000", "/ 2000")).json()
    assert probe.series() == before == [(t, 8.0) for t in (1, 3, 4, 6, 7)]
    service.run_jobs()
    assert probe.series() == [(t, 4.0) for t in range(1, 8)]
    assert (probe.get("archive")["decoded_with"], probe.get("quarantine")["total"]) == (revision, 0)


def test_a_job_finishes_an_upload_whose_process_died(service, probe, monkeypatch):
    def die(*_):
        raise MemoryError

    with monkeypatch.context() as patch, pytest.raises(MemoryError):  # noqa: PT012
        patch.setattr(jobs, "take_frames", die)
        probe.upload(probe.hk(1) + probe.hk(2))
    assert probe.get("archive")["waiting_frames"] == 2
    service.run_jobs()
    assert probe.series() == [(1, 8.0), (2, 8.0)]


def test_racing_uploads_store_each_sample_once(probe, both_databases, monkeypatch):
    monkeypatch.setattr("app.archive.reading._FRAME_BLOCK_BYTES", 600)
    files = [b"".join(probe.hk(t) for t in range(first, first + 200)) for first in (0, 100, 0, 200)]
    threads = [threading.Thread(target=probe.upload, args=(file,)) for file in files]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [at_s for at_s, _ in probe.series()] == list(range(400))
    assert probe.get("archive")["frames"] == 400


@pytest.fixture
def sids(service, probe):
    """Submits a frame as gr-satellites does, with the fields in the query and in the body."""
    token = service.operator.post("/tokens", json={"label": "roof", "spacecraft_id": probe.id}).json()[
        "secret"
    ]
    client = service.client()

    def submit(at_s, method="POST", places=("params", "data"), **changes):
        fields = {
            "noradID": 99999,
            "source": "N0CALL",
            "locator": "longLat",
            "longitude": "3.7W",
            "latitude": "40.4N",
            "version": "1.6.6",
            "frame": probe.hk(at_s).hex().upper(),
            "timestamp": f"{probe.zero + timedelta(seconds=at_s):%FT%T}.250Z",
        } | changes
        return client.request(method, f"/api/v1/sids/{token}", **dict.fromkeys(places, fields))

    return submit


def test_sids_in_each_form_that_stations_send(service, probe, sids, both_databases):
    replies = [
        sids(1),
        sids(1),
        sids(2, "GET", ["params"]),
        sids(3, places=["data"], frame=probe.hk(3).hex(" ")),
        sids(4, places=["params"], timestamp="2026-03-20T23:00Z"),
    ]
    assert [reply.json()["duplicate"] for reply in replies] == [False, True, False, False, False]
    assert probe.get("frames")["items"][-1]["received"] == "2026-03-20T23:00:01.250000Z"
    service.run_jobs()
    assert [at_s for at_s, _ in probe.series()] == [1, 2, 3, 4]


def test_sids_refuses_what_it_cannot_file(service, probe, sids):
    service.operator.patch(probe.path, json={"norad_id": 99999})
    for field, value in [
        ("frame", "0g"),
        ("frame", ""),
        ("timestamp", "noon"),
        ("source", ""),
        ("noradID", 25544),
    ]:
        assert sids(1, **{field: value}).json()["error"]["details"][0]["place"] == field
    assert probe.get("frames")["total"] == 0


def test_frames_that_come_one_by_one_are_merged_into_one_chunk(service, probe, sids, both_databases):
    def chunks():
        with service.store.read() as tx:
            return tx.session.scalar(select(func.count(Chunk.id)))

    probe.upload(b"".join(probe.hk(t) for t in range(300)))
    for at_s in range(300, 305):
        sids(at_s)
        service.run_jobs(after_s=1)
    assert chunks() == 6
    service.run_jobs(after_s=120)
    assert chunks() == 1
    assert probe.series() == [(t, 8.0) for t in range(305)]


def test_a_long_chunk_is_written_again_only_for_enough_new_rows(service, probe):
    def rows_after_merging(times):
        probe.upload(b"".join(map(probe.hk, times)))
        service.run_jobs(after_s=121)
        with service.store.read() as tx:
            return tx.session.scalars(select(Chunk.rows).order_by(Chunk.first_key)).all()

    spans = [range(1200), range(1200, 1300), range(1300, 1400), range(1400, 1800)]
    assert list(map(rows_after_merging, spans)) == [[1200], [1200, 100], [1200, 200], [1800]]
    assert probe.series() == [(t, 8.0) for t in range(1800)]


def test_a_frame_that_breaks_our_code_is_quarantined_and_holds_up_no_other(
    probe, both_databases, monkeypatch
):
    def fail_on_nine_volts(tx, decoding, added):
        if 9.0 in added["hk"].values["volts"]:
            raise ZeroDivisionError

    monkeypatch.setattr("app.alarms.archive_changes.check_limits", fail_on_nine_volts)
    receipt = probe.upload(b"".join(probe.hk(t, t) for t in range(12)))
    assert counts(receipt) == (12, 0, 1, 0)
    assert probe.series() == [(t, t) for t in range(12) if t != 9]
    assert [each["reason"] for each in probe.get("quarantine")["items"]] == ["decoder_failed"]
    assert probe.get("archive")["waiting_frames"] == 0


def test_an_upload_that_breaks_our_code_holds_up_no_other(probe, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(reading, "read_frames", lambda *_: 1 / 0)
        assert "ZeroDivisionError" in probe.upload(probe.hk(1))["notes"][0]
    probe.upload(probe.hk(2))
    assert probe.series() == [(2, 8.0)]


def test_a_receipt_is_the_same_after_a_new_revision(service, probe):
    probe.upload(probe.hk(1))
    receipt = probe.upload(probe.hk(1) + probe.hk(2) + probe.hk(3))
    service.upload(f"{probe.path}/revisions", probe.MISSION + "name: Corrected")
    service.run_jobs()
    assert service.get(f"/uploads/{receipt['id']}/receipt") == receipt


@pytest.mark.parametrize(
    "stamp", ["2026-03-20T14:00:00 02:00", "2026-03-20 14:00:00.000 0200", "2026-03-20 12:00"]
)
def test_a_sids_offset_whose_plus_was_not_escaped(stamp):
    fields = {"noradID": 1, "source": "roof", "timestamp": stamp, "frame": "00"}
    assert Submission.model_validate(fields).timestamp.isoformat() == "2026-03-20T12:00:00+00:00"


def test_live_frames_do_not_starve_a_rebuild(service, probe):
    def hear_another(*_):
        assert len(heard) < 10, "the rebuild does not end"
        heard.append(len(heard))
        probe.hear_live(probe.hk(heard[-1]))

    heard = []
    service.run_jobs()
    revision = service.upload(f"{probe.path}/revisions", probe.MISSION + "# Revised.\n").json()
    catch_up(service.store, probe.id, hear_another)
    assert probe.get("archive")["decoded_with"] == revision
    assert [second for second, _ in probe.series()] == heard
