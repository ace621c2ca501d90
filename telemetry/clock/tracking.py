"""Which packet is the newest, when the onboard clock can step: the one rule for what is the present.

A time tag cannot say, as the clock may have been set back, and nor can reception, as stored records come
late. So the clock is followed as its packets are heard, and cut into *runs* where it steps. Within a run the
tags give the order. The run's *lead* over the ground's clock turns a tag into a *ground time*: when the
packet was made, by a clock that never steps. The newest packet is the one with the latest ground time.
A clock that stands still is a run too, in which reception alone gives the order.

The times that the archive gives its samples are not touched. Correcting those is the work of `correlation`.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS
from onboard_models.timescales import DAY_S
from telemetry.clock.observations import STAMP_ERROR_S
from telemetry.clock.spec import Clock
from telemetry.clock.steps import not_before

CLOCK_LEAD_S = 600.0
"""How far ahead of the present a reading may be dated, and be believed with no other evidence."""
NO_APID = -1

_MAX_STORED_S = 365 * DAY_S
"""A packet that seems older than this on reception comes from a clock that was reset."""
_MAX_LOST = 64
"""A sequence count that is further on than this does not show that its packet is the next."""
_MAX_SILENCE_S = 120.0
"""The longest that a run is waited for, once another keeps time."""
_SAME_PLAYBACK_S = 600.0
_MAX_STRANDS, _MAX_RUNS = 4, 64
_HOUR_S, _MAX_ZONE_HOURS = 3600.0, 14
_APART_S = 1e-3
_UNKNOWN, _PLAYED_BACK = -1, -2
"""In place of the number of a run."""


@dataclass(frozen=True)
class Packets:
    """One row a packet, in order of arrival, without repeats."""

    kind: Sequence[str]
    reading_s: Floats
    """The clock's nominal time. NaN for a packet that has no clock."""
    tai_s: Floats
    """The time that the packet has been given."""
    received_tai_s: Floats
    apid: Integers
    count: Integers
    is_correlated: bool = False
    """Whether `tai_s` comes from a correlation, which knows better when a stored record was made."""


class Placed(NamedTuple):
    ground_tai_s: Floats
    """NaN where no run of the clock can have made the packet, which is then never the present."""
    run: Integers
    may_be_live: Flags
    """Placed as old, though it may be the start of a run that is yet to be recognised."""


@dataclass
class Run:
    number: int
    lead_s: float
    """Its readings less the ground's time."""
    first_s: float
    last_s: float
    """The span of the readings that were heard in order."""
    after_tai_s: float
    """The ground time of what came before it."""
    heard_tai_s: float = -math.inf
    """The reception of its last live packet."""
    stopped_tai_s: float | None = None
    """Since when its clock has stood still. Its lead is then that of its last packet."""

    @property
    def start_tai_s(self) -> float:
        if self.stopped_tai_s is not None:
            return self.stopped_tai_s
        return max(self.first_s - self.lead_s, self.after_tai_s + _APART_S)

    def stand_still(self, lead_s: float) -> None:
        self.stopped_tai_s, self.lead_s = self.start_tai_s, lead_s


@dataclass
class _Mark:
    """The newest packet of one kind in the present run."""

    reading_s: float
    interval_s: float
    was_in_order: bool
    """Whether it was no older than the packet counted before it, as one that waits on board is."""


class _Packet(NamedTuple):
    kind: str
    reading_s: float
    received_tai_s: float
    apid: int
    sequence_count: int

    @property
    def lead_s(self) -> float:
        return self.reading_s - self.received_tai_s

    def follows(self, other: "_Packet | None") -> bool:
        if other is None or not self.apid == other.apid != NO_APID:
            return False
        return 0 < (self.sequence_count - other.sequence_count) % SEQUENCE_MODULUS <= _MAX_LOST


@dataclass
class _Strand:
    """Packets that belong together and are not live in the present run: playback, or the next run."""

    last: _Packet
    since: _Packet | None = None
    """The first from which it has kept time with its reception or stood still, with no live packet beside."""
    is_counted_on: bool = False
    """Whether its last packet had the run's next sequence count, and so was only late."""
    is_playback: bool = False
    """Whether it has gone on beside live packets."""


@dataclass
class Tracker:
    """What is known of the clock, which each batch of packets hands on to the next."""

    runs: list[Run] = field(default_factory=lambda: [Run(0, 0.0, -math.inf, -math.inf, -math.inf)])
    """Until one is heard, the clock is taken to be right."""
    received_tai_s: float = -math.inf
    """The latest reception. What was received before it is history, whenever it is brought."""
    cadence_s: float = 0.0
    has_counts: bool = False
    """Whether a sequence count has been seen to go up. Some spacecraft leave theirs at zero."""
    counted: dict[int, _Packet] = field(default_factory=dict)
    """By APID, the last packet that was heard in order."""
    marks: dict[str, _Mark] = field(default_factory=dict)
    strands: list[_Strand] = field(default_factory=list)

    @classmethod
    def from_json(cls, text: str | None) -> "Tracker":
        return _JSON.validate_python(json.loads(text)) if text else cls()

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    def ends_tai_s(self) -> dict[int, float]:
        """By number, the ground time by which each run was over."""
        return {run.number: after.start_tai_s for run, after in pairwise(self.runs)}

    def follow(self, clock: Clock, packets: Packets, now_tai_s: float) -> Placed:
        """Takes in what the packets say of the clock, and places them."""
        received_tai_s = _believed(packets, now_tai_s)
        is_stored = np.array([kind in clock.stored_packets for kind in packets.kind], dtype=np.bool_)
        rows = np.flatnonzero(np.isfinite(packets.reading_s + received_tai_s) & ~is_stored)
        rows = rows[np.argsort(received_tai_s[rows], kind="stable")]
        rows = rows[received_tai_s[rows] >= self.received_tai_s - STAMP_ERROR_S]
        batch = _Batch(self, tolerance_s(clock), packets.reading_s[rows], received_tai_s[rows])
        columns = (packets.reading_s, received_tai_s, packets.apid, packets.count)
        for row, *fields in zip(rows.tolist(), *(column[rows].tolist() for column in columns), strict=True):
            batch.hear(_Packet(packets.kind[row], *fields))
        known = np.full(len(packets.kind), _UNKNOWN)
        may_be_live = np.zeros(len(packets.kind), dtype=np.bool_)
        known[rows], may_be_live[rows] = batch.run_of, batch.may_be_live
        placed = Placed(*self._place(clock, packets, received_tai_s, known, now_tai_s), may_be_live)
        del self.runs[:-_MAX_RUNS]
        return placed

    def live_in_present_run(self, clock: Clock, reading_s: Floats, received_tai_s: Floats) -> Flags:
        """For packets that were placed before their run was recognised."""
        run, allowed_s = self.runs[-1], tolerance_s(clock)
        is_live: Flags = np.abs(reading_s - run.lead_s - received_tai_s) <= allowed_s
        return is_live & (reading_s >= run.first_s) & (received_tai_s >= run.after_tai_s)

    def ground_tai_s(self, clock: Clock, run: Run, reading_s: Floats, tai_s: Floats) -> Floats:
        """A clock that is right to within the doubt of reception is its own ground time."""
        ground_tai_s = reading_s - run.lead_s
        ground_tai_s = np.where(np.abs(ground_tai_s - tai_s) <= tolerance_s(clock), tai_s, ground_tai_s)
        if run.after_tai_s == -math.inf:
            return ground_tai_s
        held_back_s = not_before(ground_tai_s, run.after_tai_s + _APART_S, reading_s - run.first_s)
        return np.where(reading_s >= run.first_s, held_back_s, ground_tai_s)

    def _place(
        self, clock: Clock, packets: Packets, received_tai_s: Floats, known: Integers, now_tai_s: float
    ) -> tuple[Floats, Integers]:
        """A packet that was not heard in order goes to the earliest run that can have made it."""
        reading_s, allowed_s = packets.reading_s, tolerance_s(clock)
        latest_tai_s = np.fmin(received_tai_s, now_tai_s)
        ground_tai_s = self._unplaced(packets, received_tai_s, now_tai_s, allowed_s)
        starts_tai_s = [run.start_tai_s for run in self.runs]
        in_force = np.searchsorted(starts_tai_s[1:], np.fmin(ground_tai_s, latest_tai_s), side="right")
        numbers = np.array([run.number for run in self.runs])[in_force]
        is_sure = np.zeros(len(known), dtype=np.bool_)
        for k in reversed(range(len(self.runs))):
            run, end_tai_s = self.runs[k], starts_tai_s[k + 1] if k + 1 < len(self.runs) else math.inf
            own_tai_s = self.ground_tai_s(clock, run, reading_s, packets.tai_s)
            if run.stopped_tai_s is not None:
                is_its = (known == run.number) | ((reading_s == run.first_s) & (known == _UNKNOWN))
                own_tai_s = np.where(is_its, received_tai_s, np.nan)
            earliest_tai_s = np.maximum(
                self.runs[k - 1].heard_tai_s - allowed_s if k else -math.inf, latest_tai_s - _MAX_STORED_S
            )
            fits = (own_tai_s >= earliest_tai_s) & (own_tai_s <= np.fmin(latest_tai_s, end_tai_s) + allowed_s)
            fits &= (known < 0) & (run.heard_tai_s > -math.inf)
            is_live = fits & (own_tai_s >= received_tai_s - allowed_s) & (reading_s >= run.first_s)
            is_live &= known != _PLAYED_BACK
            if packets.is_correlated:
                fits = is_live
            own = ~is_sure & (fits | (known == run.number))
            ground_tai_s[own], numbers[own] = np.minimum(own_tai_s[own], end_tai_s - _APART_S / 2), run.number
            is_sure |= is_live | (known == run.number)
        return ground_tai_s, numbers

    def _unplaced(
        self, packets: Packets, received_tai_s: Floats, now_tai_s: float, allowed_s: float
    ) -> Floats:
        """Its own time, unless that is yet to come. A station may stamp early, so only the present tells."""
        tai_s, is_stamped = packets.tai_s, np.isfinite(received_tai_s)
        is_far_ahead = tai_s > np.fmin(received_tai_s, now_tai_s) + CLOCK_LEAD_S
        is_old = received_tai_s < self.received_tai_s - STAMP_ERROR_S
        is_doubted = is_far_ahead & is_stamped
        if self.received_tai_s > -math.inf:
            is_doubted |= tai_s > now_tai_s + allowed_s
        return np.where(is_doubted, np.where(is_old, received_tai_s, np.nan), tai_s)


_JSON = TypeAdapter(Tracker)


def tolerance_s(clock: Clock) -> float:
    """How far the lead of a live packet may be from that of its run."""
    return clock.max_latency_s + STAMP_ERROR_S


def _believed(packets: Packets, now_tai_s: float) -> Floats:
    """The reception times, but for those that are yet to come, or plainly in a station's own time zone."""
    hours = (packets.tai_s - packets.received_tai_s) / _HOUR_S
    zone_h = np.round(hours)
    is_zone = (np.abs(hours - zone_h) < 1 / 60) & (np.abs(zone_h) <= _MAX_ZONE_HOURS)
    is_zone &= np.abs(packets.tai_s - now_tai_s) < CLOCK_LEAD_S
    received_tai_s = packets.received_tai_s + np.where(is_zone, zone_h * _HOUR_S, 0.0)
    return np.where(received_tai_s > now_tai_s + CLOCK_LEAD_S, np.nan, np.minimum(received_tai_s, now_tai_s))


class _Batch:
    """Hears packets one by one, in order of reception. The arrays are of all of them, to look ahead in."""

    def __init__(self, tracker: Tracker, allowed_s: float, reading_s: Floats, received_tai_s: Floats) -> None:
        self._tracker, self._allowed_s = tracker, allowed_s
        self._reading_s, self._received_tai_s = reading_s, received_tai_s
        self._lead_s = reading_s - received_tai_s
        self.run_of = np.full(len(reading_s), _UNKNOWN)
        """The run of each packet that was heard in order."""
        self.may_be_live = np.zeros(len(reading_s), dtype=np.bool_)
        self._row, self._opened_tai_s = -1, -math.inf

    def hear(self, packet: _Packet) -> None:
        tracker, self._row = self._tracker, self._row + 1
        tracker.received_tai_s = max(tracker.received_tai_s, packet.received_tai_s)
        run, mark = tracker.runs[-1], tracker.marks.get(packet.kind)
        is_next = packet.follows(tracker.counted.get(packet.apid))
        tracker.has_counts |= is_next
        went_back = mark is not None and packet.reading_s < mark.reading_s
        ahead_s = packet.lead_s - run.lead_s
        fell_behind = mark is not None and mark.was_in_order and not self._is_in_order(packet)
        if self._stands_still(packet):
            run.stand_still(packet.lead_s)
        elif self._has_started_again(packet, ahead_s):
            self._open(packet, packet.received_tai_s)
        elif mark and is_next and (went_back or fell_behind) and self._is_no_playback(packet):
            # If the packet before it came late, so did this one, and its reception says nothing of the lead.
            before = tracker.counted[packet.apid]
            was_live = abs(before.lead_s - run.lead_s) <= self._allowed_s
            due_s = max(mark.reading_s + mark.interval_s if went_back else -math.inf, before.reading_s)
            ground_tai_s = math.inf if was_live else due_s - run.lead_s
            self._open(packet, min(ground_tai_s, packet.received_tai_s))
        elif abs(ahead_s) <= self._allowed_s:
            if not is_next and self._is_playback_passing(packet):
                self._keeping_time_since(packet)
                self.run_of[self._row] = _PLAYED_BACK
                return
            if went_back:
                self.may_be_live[self._row] = True
                return
        elif ahead_s > 0 and is_next and packet.received_tai_s - self._opened_tai_s <= self._allowed_s:
            run.lead_s = packet.lead_s  # Packets that come in a burst show the lead only by the last.
        elif self._is_step_by_itself(packet, ahead_s, is_next):
            self._open(packet, packet.received_tai_s)
        elif since := self._keeping_time_since(packet):
            self._open(since, since.received_tai_s, after_tai_s=since.received_tai_s - 2 * _APART_S)
            is_own = np.abs(self._lead_s - since.lead_s) <= self._allowed_s
            is_own |= self._reading_s == since.reading_s
            is_own &= (self._received_tai_s >= since.received_tai_s) & (np.arange(len(is_own)) < self._row)
            self.run_of[is_own] = tracker.runs[-1].number
            if packet.reading_s == since.reading_s:
                tracker.runs[-1].stand_still(packet.lead_s)
        elif not is_next or went_back or packet.reading_s < run.first_s or ahead_s > 0:
            return
        self._take_in_order(packet)

    def _stands_still(self, packet: _Packet) -> bool:
        """Whether it has the only reading that the run has ever had, for longer than delay explains."""
        run = self._tracker.runs[-1]
        return (
            packet.reading_s == run.first_s == run.last_s
            and (run.stopped_tai_s is not None or packet.lead_s < run.lead_s - self._allowed_s)
            and not self._repeats(packet, self._tracker.counted.get(packet.apid))
        )

    def _repeats(self, packet: _Packet, other: _Packet | None) -> bool:
        """Whether its sequence count shows it to be the other, heard again."""
        is_same = other and (packet.apid, packet.sequence_count) == (other.apid, other.sequence_count)
        return self._tracker.has_counts and bool(is_same)

    def _has_started_again(self, packet: _Packet, ahead_s: float) -> bool:
        run = self._tracker.runs[-1]
        has_moved = run.stopped_tai_s is not None and packet.reading_s > run.last_s
        return has_moved and (abs(ahead_s) <= self._allowed_s or not self._fits_earlier_run(packet))

    def _is_in_order(self, packet: _Packet) -> bool:
        before, run = self._tracker.counted.get(packet.apid), self._tracker.runs[-1]
        return before is None or packet.reading_s >= min(before.reading_s, run.last_s) - self._allowed_s

    def _is_step_by_itself(self, packet: _Packet, ahead_s: float, is_next: bool) -> bool:
        """No playback is ahead of its clock, or a year behind, unless it was stored in an earlier run."""
        if is_next and ahead_s > 0:
            return self._is_no_playback(packet)
        if not (0 < ahead_s <= CLOCK_LEAD_S or ahead_s < -_MAX_STORED_S):
            return False
        return not self._fits_earlier_run(packet) and (ahead_s > 0 or self._is_no_playback(packet))

    def _fits_earlier_run(self, packet: _Packet) -> bool:
        return any(
            -_MAX_STORED_S < packet.reading_s - run.lead_s - after.start_tai_s <= self._allowed_s
            for run, after in pairwise(self._tracker.runs)
        )

    def _is_playback_passing(self, packet: _Packet) -> bool:
        """Records from before a step back look live for a moment, as their tags overtake the clock."""
        is_racing = any(
            2 * (packet.received_tai_s - each.last.received_tai_s)
            < packet.reading_s - each.last.reading_s
            <= 2 * self._allowed_s
            for each in self._tracker.strands
        )
        return is_racing and self._fits_earlier_run(packet)

    def _is_no_playback(self, packet: _Packet) -> bool:
        """Counts wrap, and some spacecraft count what they play back. But then the live packets go on."""
        tracker = self._tracker
        if any(
            not each.is_counted_on
            and packet.follows(each.last)
            and 0 <= packet.reading_s - each.last.reading_s <= _SAME_PLAYBACK_S
            for each in tracker.strands
        ):
            return False
        lead_s = tracker.runs[-1].lead_s
        if packet.lead_s >= lead_s - self._allowed_s:
            return True
        soon = slice(
            self._row + 1, np.searchsorted(self._received_tai_s, packet.received_tai_s + _MAX_SILENCE_S)
        )
        return not (np.abs(self._lead_s[soon] - lead_s) <= self._allowed_s).any()

    def _keeping_time_since(self, packet: _Packet) -> _Packet | None:
        """Playback runs faster than life, and beside live packets. What does neither is a new run."""
        tracker = self._tracker
        strand = self._strand_of(packet)
        goes_on = strand.last is not packet and (
            abs(packet.reading_s - strand.last.reading_s) <= _SAME_PLAYBACK_S
            and packet.received_tai_s - strand.last.received_tai_s <= _MAX_SILENCE_S
        )
        strand.is_playback = goes_on and (strand.is_playback or strand.since is None)
        self.may_be_live[self._row] = not strand.is_playback
        if strand.since is None or not (
            abs(packet.lead_s - strand.since.lead_s) <= self._allowed_s
            or (packet.reading_s == strand.since.reading_s and not self._repeats(packet, strand.last))
        ):
            strand.since = packet
        strand.last, strand.is_counted_on = packet, False
        others = [each for each in tracker.strands if each is not strand]
        tracker.strands = [*others[1 - _MAX_STRANDS :], strand]
        has_kept_time = packet.received_tai_s - strand.since.received_tai_s > 2 * self._allowed_s
        silent_s = packet.received_tai_s - tracker.runs[-1].heard_tai_s
        return (
            strand.since if has_kept_time and silent_s > min(2 * tracker.cadence_s, _MAX_SILENCE_S) else None
        )

    def _strand_of(self, packet: _Packet) -> _Strand:
        strands = self._tracker.strands
        for strand in strands:
            if strand.since and abs(packet.lead_s - strand.since.lead_s) <= self._allowed_s:
                return strand
        nearest = min(strands, key=lambda each: abs(packet.reading_s - each.last.reading_s), default=None)
        if nearest and abs(packet.reading_s - nearest.last.reading_s) <= _SAME_PLAYBACK_S:
            return nearest
        return _Strand(packet)

    def _open(self, first: _Packet, ground_tai_s: float, after_tai_s: float | None = None) -> None:
        tracker, before = self._tracker, self._tracker.runs[-1]
        if after_tai_s is None:
            lead_s = before.lead_s  # It is its own ground time if it is nearly right, so the later counts.
            after_tai_s = before.last_s - (min(lead_s, 0.0) if abs(lead_s) <= self._allowed_s else lead_s)
        if before.last_s == -math.inf:
            tracker.runs.pop()
        run = Run(
            before.number + 1, first.reading_s - ground_tai_s, first.reading_s, first.reading_s, after_tai_s
        )
        run.heard_tai_s = ground_tai_s
        tracker.runs.append(run)
        tracker.marks, tracker.strands = {}, []
        self._opened_tai_s = first.received_tai_s if ground_tai_s == first.received_tai_s else -math.inf

    def _take_in_order(self, packet: _Packet) -> None:
        tracker = self._tracker
        run, mark = tracker.runs[-1], tracker.marks.get(packet.kind)
        is_live = abs(packet.lead_s - run.lead_s) <= self._allowed_s
        interval_s = packet.reading_s - mark.reading_s if mark else 0.0
        tracker.marks[packet.kind] = _Mark(packet.reading_s, interval_s, self._is_in_order(packet))
        tracker.counted[packet.apid] = packet
        for strand in tracker.strands:
            strand.is_counted_on |= strand.last is packet
        run.last_s, self.run_of[self._row] = max(run.last_s, packet.reading_s), run.number
        if is_live:
            if 1.0 <= (interval_s := packet.received_tai_s - run.heard_tai_s) <= _MAX_SILENCE_S:
                tracker.cadence_s = interval_s
            run.heard_tai_s = packet.received_tai_s
            for strand in tracker.strands:  # They are playback, as the run goes on beside them.
                strand.since = None
