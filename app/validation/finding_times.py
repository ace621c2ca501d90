"""When a finding held, by the ground's clock."""

from app.reports.finding_stretches import last_stretch_of
from onboard_models.timescales import tai_from_datetime
from telemetry.twin.results import Finding


def true_span_tai_s(finding: Finding) -> tuple[float, float]:
    """Of its last stretch, if it repeats. A finding's own times are by the onboard clock."""
    last = last_stretch_of(finding)
    offset_s = float(str(finding.estimate.get("offset_s", 0.0)))
    return tai_from_datetime(last.start) - offset_s, tai_from_datetime(last.end) - offset_s
