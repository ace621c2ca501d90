import threading

import pytest

from app.jobs import service as jobs
from app.jobs.attempt import TryLaterError
from app.jobs.models import Job, JobKind, JobStatus
from app.validation.windows import validate_windows
from app.workers.catalog import FUNCTIONS
from app.workers.execution import run_next, schedule_periodic
from app.workers.runner import running_jobs
from onboard_models.errors import InputError


@pytest.fixture
def queue(store, monkeypatch):
    """Queues a function as a job, and gives a way to look at that job."""

    def add(function, **options):
        monkeypatch.setitem(FUNCTIONS, JobKind.TIDY, function)
        with store.write() as tx:
            job_id = jobs.enqueue(tx, JobKind.TIDY, **options).id

        def look():
            with store.read() as tx:
                return tx.get(Job, job_id)

        return look

    return add


def claim(store):
    with store.write() as tx:
        return jobs.claim(tx)


def test_waiting_work_is_queued_once_and_keeps_its_due_time(store, queue, clock, both_databases):
    calls = []
    for _ in range(3):
        job = queue(lambda attempt, n: calls.append(n), delay_s=30, n=7)
        assert not run_next(store)
        clock.advance(seconds=10)
    assert [run_next(store), run_next(store)] == [True, False]
    assert (calls, job().status, job().progress) == ([7], JobStatus.SUCCEEDED, 1.0)


def test_work_that_arrives_during_a_run_gets_a_run_of_its_own(store, queue):
    first = queue(print)
    claim(store)
    assert queue(print)().id != first().id


def test_racing_runners_take_each_job_once(store, queue, both_databases):
    calls = []
    for n in range(24):
        queue(lambda attempt, n: calls.append(n), n=n)
    runners = [threading.Thread(target=lambda: [run_next(store) for _ in range(24)]) for _ in range(4)]
    for runner in runners:
        runner.start()
    for runner in runners:
        runner.join()
    assert sorted(calls) == list(range(24))


def test_a_crashed_runners_job_resumes_when_its_lease_ends(store, queue, clock, both_databases):
    job = queue(lambda attempt: None)
    abandoned = claim(store)
    assert not run_next(store)
    clock.advance(seconds=store.settings.job_lease_s)
    assert run_next(store)
    assert (job().status, job().attempts) == (JobStatus.SUCCEEDED, 2)
    with store.write() as tx:
        assert jobs.still_held(tx, abandoned) is None


def test_a_job_that_keeps_killing_its_runner_is_given_up(store, queue, clock):
    job = queue(print)
    while claim(store):
        clock.advance(seconds=store.settings.job_lease_s)
    assert (job().status, job().attempts) == (JobStatus.FAILED, jobs.MAX_ATTEMPTS)


@pytest.mark.parametrize(
    ("error", "attempts", "shown"),
    [
        (InputError("bad row"), 1, "bad row"),
        (TryLaterError("no answer"), jobs.MAX_ATTEMPTS, "no answer"),
        (KeyError("private"), jobs.MAX_ATTEMPTS, "KeyError; the log has the cause"),
    ],
)
def test_failures_are_shown_and_retried_if_they_may_pass(service, queue, error, attempts, shown):
    def fail(attempt):
        raise error

    path = f"/jobs/{queue(fail)().id}"
    for _ in range(8):
        service.run_jobs(after_s=1000)
    job = service.get(path)
    assert (job["status"], job["attempts"], job["error"]) == ("failed", attempts, shown)
    assert service.operator.post(f"{path}/retry").json()["status"] == "queued"


def test_periodic_jobs_come_round_once_however_many_schedule_them(service, store, both_databases):
    schedule_periodic(store)
    schedule_periodic(store)
    service.run_jobs(after_s=3600)
    service.run_jobs(after_s=3600)
    runs = [job["status"] for job in service.get("/jobs")["items"] if job["kind"] == "forget_jobs"]
    assert runs == ["queued", "succeeded"]


def test_progress_is_published_and_shutdown_hands_the_job_back(store, queue, monkeypatch):
    monkeypatch.setattr("app.workers.execution.HEARTBEAT_S", 0.01)
    published = threading.Event()

    def endless(attempt):
        while True:
            attempt.report("halfway", 0.5)
            attempt.stopping.wait(0.01)
            if job().stage == "halfway":
                published.set()

    job = queue(endless)
    with running_jobs(store):
        assert published.wait(20)
    assert (job().status, job().attempts, job().progress) == (JobStatus.QUEUED, 0, 0.5)


def test_each_schedule_shows_its_last_run_and_its_error(service, store, monkeypatch):
    def fail(attempt):
        raise InputError("no orbit")

    monkeypatch.setitem(FUNCTIONS, JobKind.ROLL_PLAN, fail)
    schedule_periodic(store)
    service.run_jobs(after_s=3600)
    schedules = {item["kind"]: item for item in service.get("/schedules")["items"]}
    rolled = schedules.pop("roll_plan")
    assert (rolled["last_run"]["status"], rolled["last_run"]["error"]) == ("failed", "no orbit")
    assert rolled["next_due_at"] == "2026-03-21T01:15:00Z"
    assert {item["last_run"]["status"] for item in schedules.values()} == {"succeeded"}
    assert service.operator.post("/schedules/validate/runs").status_code == 404


def test_a_window_that_was_left_without_a_job_is_validated_on_schedule(service, store):
    service.add_spacecraft()
    with store.write() as tx:
        validate_windows(tx, 1, [82_000], soon=False)
    schedule_periodic(store)
    service.run_jobs(after_s=600)
    assert service.get("/jobs", kind="validate")["total"] == 1
    service.run_jobs(after_s=600)
    service.run_jobs(after_s=600)
    assert [job["status"] for job in service.get("/jobs", kind="validate")["items"]] == ["succeeded"]
