"""A fitted calibration for a terminal."""

from datetime import datetime

from app.cli.terminal import paragraph, say
from app.missions.calibrating import Sections, as_section
from app.missions.editing import as_lines
from app.reports.calibration import fitted_rows
from telemetry.calibration.results import FittedCalibration


def print_summary(fitted: FittedCalibration, declared: Sections, start: datetime) -> None:
    check = fitted.check
    say(f"{', '.join(change.sensor for change in fitted.changes())}: model {check.model}", bold=True)
    say(
        f"{check.readings:,} readings from {check.start:%Y-%m-%d %H:%M:%S} "
        f"to {check.end:%Y-%m-%d %H:%M:%S} UTC, {check.outliers:,} of them outliers"
    )
    say()
    for label, cells in fitted_rows(fitted):
        say(f"  {label:<21} {' '.join(f'{cell:<22}' for cell in cells)}".rstrip())
    say(f"  {'held-out RMS error':<22}{check.held_out_before:,g} -> {check.held_out_after:,g} {check.unit}")
    say(f"  {'uncertainty':<22}{check.sigma_deg:.2g} deg, one sigma")
    say()
    for note in check.notes:
        paragraph(note, "- ")
    if check.notes:
        say()
    say("# For the mission file. --out FILE writes all of it, with this added.")
    for line in as_lines(as_section(declared, fitted.changes(), start)):
        say(line)
