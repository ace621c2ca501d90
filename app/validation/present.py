"""What the validations say of a spacecraft now: the newest verdict, and the findings that are still open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.archive.latest import present_until_tai_s
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from app.validation.models import ValidationRun
from app.validation.service import newest_validations, newest_windows
from telemetry.twin.results import Finding, Report, Status, Verdict

LAST_MINUTES = 10
_WINDOWS_LOOKED_AT = 5


@dataclass(frozen=True)
class Judged:
    run: ValidationRun
    report: Report


@dataclass(frozen=True)
class Present:
    judged: Judged | None
    unjudged: ValidationRun | None
    """A newer run that is waiting, running or refused."""
    findings: list[tuple[ValidationRun, Finding]]
    """The last of each kind, back to the newest valid or mended window: an unverified one closes none."""
    last_counts: dict[str, int]
    """By status, the samples of the last minutes that have any."""


def present_of(tx: Transaction, spacecraft: Spacecraft) -> Present:
    """By the windows of the archive or, until one has a result, by the last validation that was asked for."""
    windows = newest_windows(spacecraft.id, present_until_tai_s(tx))
    asked = newest_validations(spacecraft, automatic=False)
    has_result = ValidationRun.verdict.is_not(None)
    runs = tx.session.scalars(windows.where(has_result).limit(_WINDOWS_LOOKED_AT)).all()
    newest = tx.session.scalar(windows.limit(1))
    if not runs:
        runs = tx.session.scalars(asked.where(has_result).limit(1)).all()
        newest = tx.session.scalar(asked.limit(1)) or newest
    judged = [Judged(run, report) for run in runs if (report := run.report)]
    return Present(
        judged=judged[0] if judged else None,
        unjudged=newest if newest and not newest.verdict else None,
        findings=list(_open_findings(judged)),
        last_counts=_last_counts(runs[0]) if runs else {},
    )


def last_of_each_kind(report: Report) -> list[Finding]:
    """Root cause first."""
    kinds: dict[tuple[str, str], Finding] = {}
    for one in report.findings:
        kinds[_kind(one)] = max(kinds.get(_kind(one), one), one, key=lambda finding: finding.end)
    return list(kinds.values())


def _kind(finding: Finding) -> tuple[str, str]:
    return finding.cause, str(finding.estimate.get("sensor"))


def _open_findings(newest_first: Sequence[Judged]) -> Iterator[tuple[ValidationRun, Finding]]:
    seen = set()
    for each in newest_first:
        if each.run.mended_tai_s:
            return
        for finding in last_of_each_kind(each.report):
            if _kind(finding) not in seen:
                seen.add(_kind(finding))
                yield each.run, finding
        if each.report.verdict is Verdict.VALID:
            return


def _last_counts(run: ValidationRun) -> dict[str, int]:
    if not (minutes := run.present_minutes):
        return {}
    counts = minutes[1]
    totals = counts[counts.any(axis=1)][-LAST_MINUTES:].sum(axis=0)
    return {status.name.lower(): int(totals[status]) for status in Status if totals[status]}
