"""A validation's report, for a person at a terminal."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from app.cli.terminal import paragraph, say
from app.reports import wording
from app.reports.finding_stretches import stretches_of
from telemetry.twin.results import Report, Verdict

Item = TypeVar("Item")

_COLOURS = {Verdict.VALID: "green", Verdict.INVALID: "red", Verdict.UNVERIFIED: "yellow"}
_MAX_FINDINGS = 5
_MAX_STRETCHES = 4
_MAX_LINES = 12


def print_summary(report: Report) -> None:
    say(report.verdict.upper(), colour=_COLOURS[report.verdict], bold=True)
    paragraph(report.summary)
    say()
    say(f"{wording.span(report.start, report.end)} UTC ({wording.duration(report.start, report.end)})")
    _print_figures(report)
    _print_replay(report)
    _print_findings(report)
    for entry in _listed("Set aside", wording.set_aside(report), _MAX_LINES):
        paragraph(f"{entry.source}: {entry.detail}", lead=f"  {wording.counted(entry.rows, 'row'):>12}  ")
    for note in _listed("Notes", report.notes, _MAX_LINES):
        paragraph(note, lead="  - ")
    say()
    paragraph(f"Rests on: {'; '.join(_sources(report))}.")


def _print_figures(report: Report) -> None:
    say()
    say(f"{wording.counted(report.samples, 'sample')}, tolerance {report.tolerance_deg:g} deg", bold=True)
    for status, count in report.counts:
        say(f"  {status:<15}{count:>9,}{wording.share(count, report.samples):>9}")
    spreads = {name: spread for name, spread in wording.spreads(report).items() if spread}
    if spreads:
        say()
        say(f"{'Angles, deg':<17}{'median':>9}{'p95':>9}{'max':>9}", bold=True)
    for name, spread in spreads.items():
        say(f"  {name:<16}" + " ".join(f"{wording.angle(angle_deg):>8}" for _, angle_deg in spread))


def _print_replay(report: Report) -> None:
    say()
    say(f"Replay: {wording.replay(report)}", bold=True)
    paragraph(" ".join((report.replay.reason, *report.replay.assumptions)), lead="  ")


def _print_findings(report: Report) -> None:
    findings = _listed(f"Findings: {wording.causes(report)}", report.findings, _MAX_FINDINGS)
    advice = ""
    for number, finding in enumerate(findings, start=1):
        say(f"  {number}. {finding.cause}, {wording.span(finding.start, finding.end)}")
        paragraph(finding.evidence, lead="     ")
        estimate = {name: value for name, value in finding.estimate.items() if name != "stretches"}
        paragraph(wording.estimate(estimate), lead="     Estimate: ")
        if len(stretches := stretches_of(finding)) > 1:
            spans = [wording.span(one.start, one.end) for one in stretches[:_MAX_STRETCHES]]
            paragraph("; ".join(spans + ["..."] * (len(stretches) > len(spans))), lead="     Stretches: ")
        if finding.test:
            paragraph(wording.why_named(finding.test), lead="     Why: ")
        paragraph("as above." if finding.advice == advice else finding.advice, lead="     Advice: ")
        advice = finding.advice


def _sources(report: Report) -> Iterator[str]:
    provenance = report.provenance
    if provenance.mission_revision:
        yield f"mission {provenance.mission}, revision {provenance.mission_revision}"
    if provenance.orbit:
        others = len(provenance.orbit) - 1
        yield provenance.orbit[0] + (f", and {others} more" if others else "")
    yield provenance.field_model


def _listed(title: str, items: Sequence[Item], most: int) -> Iterator[Item]:
    """The first items, printing the title before them and how many were left out after them."""
    if items:
        say()
        say(title, bold=True)
    yield from items[:most]
    if len(items) > most:
        say(f"  ... and {len(items) - most:,} more: see --json or --out report.html")
