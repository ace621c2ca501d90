import io
import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.jobs.models import JobKind
from app.monitoring.logs import JsonLines, TextLines, log_context
from app.monitoring.metrics import Metrics
from app.workers.catalog import FUNCTIONS

TOKEN = "gt_" + "5e" * 24


@pytest.fixture
def scrape(service):
    def read():
        families = text_string_to_metric_families(service.viewer.get("http://testserver/metrics").text)
        return {
            (sample.name.removeprefix("groundtruth_"), *sample.labels.values()): sample.value
            for family in families
            for sample in family.samples
        }

    service.app.state.metrics = Metrics()
    return read


@pytest.fixture
def json_log(caplog):
    handler = logging.StreamHandler(io.StringIO())
    handler.setFormatter(JsonLines("tests"))
    caplog.set_level(logging.INFO, "app")
    logging.getLogger("app").addHandler(handler)
    yield lambda: [json.loads(line) for line in handler.stream.getvalue().splitlines()]
    logging.getLogger("app").removeHandler(handler)


def test_metrics_follow_the_database(service, new_probe, scrape, both_databases):
    probe = new_probe("limits: {volts: {warning: [7, 9]}}")
    probe.upload(probe.hk(1))
    service.run_jobs()
    assert scrape()["frames_total", "P0"] == 0

    service.store.clock.advance(seconds=1)
    probe.upload(b"".join(probe.hk(at_s, volts=12) for at_s in range(2, 7)))
    service.operator.put("/inhibit", json={"inhibited": True})
    service.operator.post("/schedules/forget_jobs/runs")
    service.operator.post(f"{probe.path}/validations", json={}).raise_for_status()
    service.store.clock.advance(seconds=40)
    waiting = scrape()
    assert waiting["job_queue_depth",] >= 2
    assert waiting["job_queue_age_seconds",] == waiting["validation_lag_seconds",] == 40
    service.run_jobs()
    done = scrape()
    assert (done["frames_total", "P0"], done["undecoded_frames", "P0"]) == (5, 0)
    assert done["job_queue_depth",] == done["validation_lag_seconds",] == done["commands", "queued"] == 0
    assert done["alarms", "limit", "warning"] == done["uplink_inhibited",] == 1


def test_requests_are_counted_by_template_and_logged_without_secrets(service, scrape, json_log):
    replies = [service.viewer.get(f"/spacecraft/{number}") for number in (7, 8)]
    service.client().post(f"/api/v1/sids/{TOKEN}")
    service.client().request("BREW", "/pot")
    counts = {key[1:]: n for key, n in scrape().items() if key[0] == "request_duration_seconds_count"}
    assert counts == {
        ("GET", "/api/v1/spacecraft/{spacecraft_id}", "404"): 2,
        ("POST", "(none)", "401"): 1,
        ("OTHER", "(none)", "401"): 1,
    }
    first, _, station, _ = json_log()
    assert (first["request_id"], first["user"]) == (replies[0].headers["X-Request-ID"], "viewer")
    assert station["message"].endswith("POST /api/v1/sids/gt_[hidden] 401")


def test_a_failed_job_is_logged_with_its_context_and_without_secrets(service, json_log, monkeypatch):
    def fail(_):
        raise RuntimeError(f"redis://:hunter@2@cache/0 refused {TOKEN}")

    monkeypatch.setitem(FUNCTIONS, JobKind.FORGET_JOBS, fail)
    job = service.operator.post("/schedules/forget_jobs/runs").json()
    service.run_jobs(after_s=0)
    line = json_log()[-1]
    assert (line["level"], line["job_id"], line["job_kind"]) == ("error", job["id"], "forget_jobs")
    assert line["exception"].endswith("redis://:[hidden]@cache/0 refused gt_[hidden]")


def test_text_from_outside_cannot_forge_a_line():
    record = logging.makeLogRecord({"msg": f"a\nERROR {TOKEN}", "levelname": "INFO", "created": 0})
    with log_context(job_id=3):
        assert TextLines().format(record) == r"1970-01-01T00:00:00Z INFO a\nERROR gt_[hidden] job_id=3"


def test_a_server_that_is_stopping_or_outdated_is_alive_but_not_ready(service):
    def statuses():
        return [service.client().get(path).status_code for path in ("/healthz", "/readyz")]

    assert statuses() == [200, 200]
    service.app.state.stopping.set()
    while_stopping = statuses()
    service.app.state.stopping.clear()
    assert while_stopping == [200, 503]
    with service.store.write() as tx:
        tx.session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert statuses() == [200, 503]
