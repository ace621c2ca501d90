"""With a real Redis, and real workers and schedulers in processes of their own."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import redis
from pydantic import SecretStr

from app.flatsat.launch import usual_elements
from app.jobs.schedules import PERIODS_S
from app.settings import Settings
from app.workers import broker
from app.workers.runner import running_jobs
from onboard_models.errors import InputError
from telemetry.elements.tle import format_tle
from tests.app.production.servers import Redis


@pytest.fixture
def server(tmp_path):
    server = Redis(tmp_path).start()
    try:
        with redis.Redis.from_url(server.wait_until_healthy().url) as server.client:
            server.waiting = lambda: server.client.llen("groundtruth")
            yield server
    finally:
        server.kill()


def test_repeated_messages_two_schedulers_and_a_lost_redis_make_no_duplicate(service, server, spawn, wait):
    settings = service.store.settings
    variables = {"broker_url": server.url}
    now = service.store.clock.now = datetime.now(UTC) - timedelta(hours=2)
    path = service.add_spacecraft(mission="soci")
    service.operator.post("/stations", json={"name": "Svalbard", "latitude_deg": 78.2, "longitude_deg": 15.4})
    request = {"kind": "log_sensors", "not_after": (now + timedelta(hours=18)).isoformat()}
    service.upload(f"{path}/elements", "\n".join(format_tle(usual_elements(now))))
    service.operator.post(f"{path}/requests", json={"name": "Log", "request": request}).raise_for_status()

    def runs(kind):
        return [(job["status"], job["attempts"]) for job in service.get("/jobs", kind=kind)["items"]]

    def is_idle():
        return not any(
            datetime.fromisoformat(job["due_at"]) <= datetime.now(UTC) or job["status"] == "running"
            for job in service.get("/jobs", limit=1000)["items"]
            if job["status"] in ("queued", "running") and job["kind"].endswith("_plan")
        )

    with broker.connect(settings.model_copy(update={"broker_url": SecretStr(server.url)})) as celery:
        celery.send_task(broker.WAKE)
    for _ in range(5):
        server.client.lpush("groundtruth", server.client.lindex("groundtruth", 0))
    worker = spawn("worker", job_threads=4, **variables)
    wait(lambda: service.get("/plans", status="draft")["total"] and not server.waiting(), timeout_s=600)
    assert wait(lambda: is_idle() and runs("rehearse_plan")) == runs("make_plan") == [("succeeded", 1)]

    server.kill()
    asked = service.operator.post("/schedules/roll_plan/runs").json()
    schedulers = [spawn("scheduler", **variables) for _ in range(2)]
    for scheduler in schedulers:
        assert "Scheduling" in scheduler.stdout.readline()
    server.start()
    wait(lambda: service.get(f"/jobs/{asked['id']}")["status"] == "succeeded", timeout_s=300)
    assert service.get(f"/jobs/{asked['id']}")["attempts"] == 1
    assert [(plan["status"], plan["activity_count"]) for plan in service.get("/plans")["items"]] == [
        ("draft", 1)
    ]
    queued = [job["kind"] for job in service.get("/jobs", status="queued")["items"]]
    assert sorted(queued) == sorted(PERIODS_S)

    for process in (worker, *schedulers):
        process.terminate()
    assert [process.wait(120) for process in (worker, *schedulers)] == [0, 0, 0]


def test_a_server_with_a_broker_wakes_workers_and_runs_no_job_itself(service, server, wait):
    settings = service.store.settings.model_copy(update={"broker_url": SecretStr(server.url)})
    asked = service.operator.post("/schedules/forget_jobs/runs").json()
    with running_jobs(replace(service.store, settings=settings)):
        wait(server.waiting)
    assert service.get(f"/jobs/{asked['id']}")["status"] == "queued"


@pytest.mark.parametrize(
    "url", [None, "hunter2", "amqp://user:hunter2@127.0.0.1", "redis://:hunter2@127.0.0.1:x"]
)
def test_an_unusable_broker_is_named_without_its_password(url):
    with pytest.raises(InputError, match="GROUNDTRUTH_BROKER_URL") as refused:
        broker.connect(Settings(broker_url=url))
    assert "hunter2" not in str(refused.value)
