"""Counting the packets that are missing, from their CCSDS sequence counts."""

from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS


@dataclass(frozen=True)
class SequenceGap:
    first_count: int
    """The count of the first packet that is missing."""
    missing: int
    next_row: int
    """The row, among all those given, of the packet after the gap."""


@dataclass(frozen=True)
class SequenceSummary:
    apid: int
    packets: int
    """Distinct ones."""
    restarts: int
    """Jumps to a count of 0, which are put down to a reboot. Only told from gaps where times are given."""
    gaps: tuple[SequenceGap, ...]

    @property
    def missing(self) -> int:
        return sum(gap.missing for gap in self.gaps)


def summarise_sequences(
    apid: Integers, count: Integers, sent_s: Floats | None = None
) -> list[SequenceSummary]:
    """One summary for each APID, from packets in the order of their arrival.

    From the counts alone, a packet is taken to be within half a cycle of the one before it. With the time
    at which each was made, the gaps do not depend on the order of arrival. Whole cycles are never seen.
    """
    summaries = []
    for own in np.unique(apid).tolist():
        rows = np.flatnonzero(apid == own)
        is_timed = sent_s is not None and np.isfinite(sent_s[rows]).all()
        summaries.append(
            _summary(own, rows, count[rows], sent_s[rows] if is_timed and sent_s is not None else None)
        )
    return summaries


def _summary(apid: int, rows: Integers, count: Integers, sent_s: Floats | None) -> SequenceSummary:
    place = _places_by_count(count) if sent_s is None else _places_by_time(count, sent_s)
    distinct, first = np.unique(place, return_index=True)
    missing, after = np.diff(distinct) - 1, first[1:]
    is_restart = (missing > 0) & (count[after] == 0) & (sent_s is not None)
    gaps = tuple(
        SequenceGap(int(count[first[k]] + 1) % SEQUENCE_MODULUS, int(missing[k]), int(rows[after[k]]))
        for k in np.flatnonzero((missing > 0) & ~is_restart)
    )
    return SequenceSummary(apid, len(distinct), int(is_restart.sum()), gaps)


def _places_by_count(count: Integers) -> Integers:
    """Each packet's place in an endless count."""
    half = SEQUENCE_MODULUS // 2
    return np.cumsum((np.diff(count, prepend=count[0]) + half) % SEQUENCE_MODULUS - half)


def _places_by_time(count: Integers, sent_s: Floats) -> Integers:
    """Later packets are further on. Those made at the same time are placed by their counts."""
    _, first, instant = np.unique(sent_s, return_index=True, return_inverse=True)
    half = SEQUENCE_MODULUS // 2
    within = (count - count[first][instant] + half) % SEQUENCE_MODULUS - half
    order = np.lexsort((within, instant))
    steps = np.diff(count[order], prepend=count[order[0]]) % SEQUENCE_MODULUS
    place = np.empty_like(count)
    place[order] = np.cumsum(steps)
    return place
