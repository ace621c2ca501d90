"""The findings of overlapping windows, as those of one arc."""

from collections.abc import Iterable
from dataclasses import dataclass

from onboard_models.timescales import datetime_from_tai, format_utc
from telemetry.twin.diagnosis.hypothesis import Span
from telemetry.twin.diagnosis.listing import is_same_fault
from telemetry.twin.results import Cause, Finding
from telemetry.twin.sustained import JOINED_WITHIN_S

_TOLD_BY_EDGES = (Cause.ATTITUDE_JUMP, Cause.FILTER_DIVERGENCE)


@dataclass(frozen=True)
class _Piece:
    window: int
    finding: Finding
    seen: Span
    owned: Span
    """The part of that in its window's core."""


class JoinedFindings:
    def __init__(self) -> None:
        self._chains: list[list[_Piece]] = []
        self._window = 0

    def add(self, findings: Iterable[Finding], core: Span) -> None:
        """Those of the next window. What it found only in its margins is for its neighbours to tell."""
        self._window += 1
        for one in findings:
            seen = Span.between(one.start, one.end)
            if seen.overlaps(core):
                owned = Span(max(seen.start_tai_s, core.start_tai_s), min(seen.end_tai_s, core.end_tai_s))
                piece = _Piece(self._window, one, seen, owned)
                if chain := next((chain for chain in self._chains if _continues(chain, piece)), None):
                    chain.append(piece)
                else:
                    self._chains.append([piece])

    def findings(self) -> list[Finding]:
        return [_joined(chain) for chain in self._chains]


def _continues(chain: list[_Piece], piece: _Piece) -> bool:
    """It is held against the chain's first estimate, so that a slow drift does not pass for a constant."""
    last = chain[-1]
    adjoins = last.window == piece.window - 1 and last.seen.widened(JOINED_WITHIN_S).overlaps(piece.seen)
    return adjoins and _same_fault(chain[0].finding, piece.finding)


def _same_fault(one: Finding, other: Finding) -> bool:
    """A jump or a divergence is told by its edges.

    In a window that sees neither it is steady, or unexplained.
    """
    if one.cause in _TOLD_BY_EDGES and other.cause is Cause.ATTITUDE_OFFSET:
        return True
    return (_is_leftover(one) and _is_leftover(other)) or is_same_fault(one, other)


def _is_leftover(one: Finding) -> bool:
    return one.cause in _TOLD_BY_EDGES or (one.cause is Cause.UNEXPLAINED and not one.estimate)


def _joined(chain: list[_Piece]) -> Finding:
    """With the estimate and the evidence of the window that saw most of it, among those that saw an edge."""
    best = max(reversed(chain), key=lambda one: (one.finding.cause in _TOLD_BY_EDGES, one.seen.duration_s))
    whole = Span(chain[0].owned.start_tai_s, chain[-1].owned.end_tai_s)
    if whole == best.seen:
        return best.finding
    start, end = (format_utc(tai_s) for tai_s in (best.seen.start_tai_s, best.seen.end_tai_s))
    return best.finding.model_copy(
        update={
            "start": datetime_from_tai(whole.start_tai_s),
            "end": datetime_from_tai(whole.end_tai_s),
            "evidence": f"{best.finding.evidence} These figures are of {start} to {end}.",
        }
    )
