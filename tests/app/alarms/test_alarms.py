import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from app.workers.execution import schedule_periodic

LIMITS = "limits: {volts: {warning: [7, 8.3], critical: [6.5, null]}}"


def send(probe, readings, **options):
    probe.upload(b"".join(probe.hk(at_s, volts, **options) for at_s, volts in readings))


def alarms(probe):
    """Oldest first: severity, and the seconds at which it began and ended."""
    items = sorted(probe.service.get("/alarms", spacecraft_id=probe.id)["items"], key=lambda each: each["id"])
    return [
        (a["severity"], probe.seconds(a["began_at"]), a["ended_at"] and probe.seconds(a["ended_at"]))
        for a in items
    ]


def test_raised_acknowledged_escalated_and_cleared(service, new_probe, both_databases):
    probe = new_probe(LIMITS)
    send(probe, [(1, 8.0), (2, 6.9)])
    send(probe, [(3, 6.8)])
    assert alarms(probe) == [("warning", 2, None)]
    assert service.operator.post("/alarms/1/acknowledge").json()["acknowledged_by"] == "operator"
    send(probe, [(4, 6.0)])
    assert service.get("/alarms", acknowledged=False, cleared=False)["total"] == 1
    assert [each["level"] for each in probe.get("latest")["items"]] == [None, "critical", None]
    send(probe, [(5, 8.0), (6, 8.0), (7, 9.0), (8, 8.0)])
    assert alarms(probe) == [("critical", 2, 5), ("warning", 7, 8)]


def test_old_data_neither_clears_an_alarm_nor_opens_one(new_probe):
    probe = new_probe(LIMITS)
    send(probe, [(100, 6.9)])
    send(probe, [(50, 8.0)])
    assert alarms(probe) == [("warning", 100, None)]
    send(probe, [(200, 8.0)])
    send(probe, [(100, 6.9), (150, 6.9)], apid=2)
    assert alarms(probe) == [("warning", 100, 200)]
    send(probe, [(20, 6.0), (30, 8.0)], apid=2)  # An excursion that nobody has seen is put on record.
    assert alarms(probe) == [("warning", 100, 200), ("critical", 20, 30)]


def test_a_reading_dated_far_ahead_neither_clears_nor_blinds(new_probe):
    probe = new_probe(LIMITS)
    send(probe, [(1, 6.9)])
    send(probe, [(10**7, 8.0)])
    assert alarms(probe) == [("warning", 1, None)]
    send(probe, [(2, 8.0)])
    assert alarms(probe) == [("warning", 1, 2)]


def test_modes_and_persistence_carry_across_uploads(new_probe):
    probe = new_probe(
        "limits: {volts: {warning: [7, 9], persistence: 2,"
        " mode_parameter: mode, modes: {science: {warning: [6, 9]}}}}"
    )
    send(probe, [(1, 6.5), (2, 6.5)], mode=1)
    send(probe, [(3, 6.5)])
    assert alarms(probe) == []
    send(probe, [(4, 6.5)])
    assert alarms(probe) == [("warning", 4, None)]


def test_a_flapping_value_does_not_bury_other_alarms(new_probe):
    probe = new_probe(LIMITS)
    send(probe, [(t, 6.0 if t == 50 else 8.0 if t % 2 else 6.9) for t in range(101)])
    assert alarms(probe) == [("warning", 0, 1), ("critical", 2, 99), ("warning", 100, None)]


def test_new_limits_judge_the_present_and_not_the_past(service, new_probe):
    probe = new_probe()
    send(probe, [(1, 5.0), (2, 8.0), (3, 6.9)])
    service.upload(f"{probe.path}/revisions", probe.MISSION + LIMITS)
    service.run_jobs()
    assert alarms(probe) == [("warning", 3, None)]
    service.upload(f"{probe.path}/revisions", probe.MISSION)
    service.run_jobs()
    assert service.get("/alarms", cleared=False)["total"] == 0


def test_a_revision_that_changes_neither_limit_nor_readings_leaves_an_alarm_open(service, new_probe):
    limits = "limits: {volts: {critical: [7, 9], persistence: 3}}"
    probe = new_probe(limits)
    send(probe, enumerate([6.0, 6.0, 6.0, 8.0, 6.0, 6.0]))
    for mission, is_open in ((probe.MISSION, True), (probe.MISSION.replace("/ 1000", "/ 800"), False)):
        service.upload(f"{probe.path}/revisions", f"{mission}{limits}\nname: x\n").raise_for_status()
        service.run_jobs()
        assert [ended is None for *_, ended in alarms(probe)] == [is_open]


def test_silence_raises_an_alarm_and_a_reading_clears_it(service, new_probe):
    probe = new_probe("limits: {volts: {stale_after_s: 600}}")
    schedule_periodic(service.store)
    send(probe, [(3600, 8.0)])
    service.run_jobs(after_s=500)
    assert alarms(probe) == []
    for _ in range(2):
        service.run_jobs(after_s=200)
    assert alarms(probe) == [("warning", 4200, None)]
    assert probe.get("latest")["items"][1]["stale"]
    send(probe, [(4500, 8.0)])
    service.run_jobs(after_s=15)
    assert alarms(probe) == [("warning", 4200, 4515)]


@pytest.fixture
def receiver():
    """A webhook of the test's own on loopback, which fails the first request."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204 if len(server.heard) > 1 else 503)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.heard = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_the_webhook_is_retried_until_it_takes_each_change(service, new_probe, receiver, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    url = f"http://127.0.0.1:{receiver.server_port}/hook/hush"
    assert service.admin.put("/webhook", json={"url": url}).json() == {"host": "127.0.0.1"}
    probe = new_probe(LIMITS)
    send(probe, [(1, 6.0)])
    service.run_jobs(after_s=1)
    assert "the webhook answered 503" in [job["error"] for job in service.get("/jobs")["items"]]
    service.run_jobs()
    send(probe, [(2, 8.0)])
    service.run_jobs()
    assert [message["event"] for message in receiver.heard] == ["raised", "raised", "cleared"]
    assert receiver.heard[0]["text"] == "P0: critical alarm raised: volts read 6, outside its critical limits"
    assert "hush" not in service.admin.get("/audit").text

    service.admin.delete("/webhook")
    send(probe, [(3, 6.0)])
    service.run_jobs()
    assert len(receiver.heard) == 3


def test_an_excursion_with_no_time_is_recorded_and_judged_in_its_own_mode(new_probe):
    probe = new_probe(
        "limits: {volts: {critical: [7, 9], mode_parameter: mode, modes: {science: {}}}}",
        edit=("clock:", "# clock:"),
    )
    probe.upload(probe.hk(1, 6.0, mode=1) + probe.hk(2, 8.0))
    assert alarms(probe) == []
    probe.upload(probe.hk(3, 6.0) + probe.hk(4, 8.0, mode=1))
    assert alarms(probe) == [("critical", pytest.approx(3600, abs=0.01), pytest.approx(3600, abs=0.01))]


def test_a_clock_that_was_reset_does_not_turn_live_readings_into_history(new_probe):
    probe = new_probe(LIMITS)
    probe.hear([(1, probe.hk(1)), (50, probe.hk(2, 6.0, ticks=5))])
    probe.hear([(60, probe.hk(3, 8.0, ticks=4, apid=2))])
    assert alarms(probe) == [("critical", 50, None)]


@pytest.mark.parametrize("times", [(10, 20), (20, 10)])
def test_stored_records_that_come_one_by_one_count_towards_persistence(new_probe, times):
    probe = new_probe("limits: {volts: {warning: [7, 9], persistence: 2}}")
    send(probe, [(100, 8.0)])
    for at_s in times:
        assert alarms(probe) == []
        send(probe, [(at_s, 6.0)], apid=2)
    assert [alarm[:2] for alarm in alarms(probe)] == [("warning", 20)]


def test_limits_on_the_columns_of_a_table(service):
    path = service.add_spacecraft(LIMITS)
    service.upload(f"{path}/tables", "time,Volts,sun_x,sun_y,sun_z\n2026-03-20T12:00Z,6.0,1,0,0\n")
    assert [(each["subject"], each["severity"]) for each in service.get("/alarms")["items"]] == [
        ("volts", "critical")
    ]
