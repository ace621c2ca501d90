"""What each kind of job runs. Every function takes an `Attempt` and numbers, and is safe to run twice."""

from collections.abc import Callable

from app.alarms import limits, webhook
from app.archive import jobs as archive
from app.calibration import jobs as calibration
from app.fixes.trials import try_fix
from app.jobs import service
from app.jobs.attempt import Attempt
from app.jobs.models import JobKind
from app.links.following import follow_all
from app.orbits import onboard, refresh
from app.planning.approval import release_activities
from app.planning.making import make_plan
from app.planning.rehearsal import rehearse_plan
from app.planning.rolling import roll_plan
from app.validation import jobs as validation
from app.validation import sweep


def _forget_old_jobs(attempt: Attempt) -> None:
    with attempt.store.write() as tx:
        service.forget_old(tx)


FUNCTIONS: dict[JobKind, Callable[..., None]] = {
    JobKind.VALIDATE: validation.validate,
    JobKind.VALIDATE_NEWEST: validation.validate_newest,
    JobKind.CALIBRATE: calibration.calibrate,
    JobKind.TRY_FIX: try_fix,
    JobKind.DECODE: archive.decode,
    JobKind.TIDY: archive.tidy,
    JobKind.CHECK_STALENESS: limits.check_staleness,
    JobKind.DELIVER_WEBHOOK: webhook.deliver,
    JobKind.FOLLOW_COMMANDS: follow_all,
    JobKind.FORGET_JOBS: _forget_old_jobs,
    JobKind.VALIDATE_NEW_TELEMETRY: sweep.validate_new_telemetry,
    JobKind.REFRESH_ELEMENTS: refresh.refresh,
    JobKind.DRAFT_ELEMENT_UPLOADS: onboard.draft_uploads,
    JobKind.MAKE_PLAN: make_plan,
    JobKind.REHEARSE_PLAN: rehearse_plan,
    JobKind.ROLL_PLAN: roll_plan,
    JobKind.RELEASE_ACTIVITIES: release_activities,
}
