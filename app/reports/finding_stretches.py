"""When a finding held. One that repeats has the start of its first stretch and the end of its last."""

from telemetry.table import Stretch
from telemetry.twin.results import Finding


def stretches_of(finding: Finding) -> list[Stretch]:
    """In time order. Of very many, a finding lists only the longest."""
    listed = finding.estimate.get("stretches")
    if not isinstance(listed, list):
        return [Stretch(start=finding.start, end=finding.end)]
    return sorted(map(Stretch.model_validate, listed), key=lambda stretch: stretch.start)


def last_stretch_of(finding: Finding) -> Stretch:
    """Only its end, if it was too short to be listed."""
    ending = (stretch for stretch in stretches_of(finding) if stretch.end >= finding.end)
    return next(ending, Stretch(start=finding.end, end=finding.end))
