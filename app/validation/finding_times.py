"""When a finding held, by the ground's clock."""

from onboard_models.timescales import tai_from_datetime
from telemetry.twin.results import Finding


def true_span_tai_s(finding: Finding) -> tuple[float, float]:
    """A finding's own times are by the onboard clock."""
    offset_s = float(str(finding.estimate.get("offset_s", 0.0)))
    return tai_from_datetime(finding.start) - offset_s, tai_from_datetime(finding.end) - offset_s
