"""The last cycles of the truth, for sensors whose readings are older than the step that takes them."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from onboard_models.attitude.quaternion import Quaternion, turn_between, turned
from onboard_models.attitude.vector import Vector, add, scale, subtract
from onboard_models.compiled import leaf_kernel
from onboard_models.records import Record

HISTORY_CYCLES = 256


class Moment(NamedTuple):
    """What sensors sense, less the direction of the Sun, which hardly changes."""

    q: Quaternion
    rate_rad_s: Vector
    r_gcrs_km: Vector
    field_gcrs_nt: Vector
    sunlight: float
    coils_am2: Vector
    """Through the cycle that has just ended."""


class _Slot(Record):
    moment: Moment


class History(Record):
    cycle_s: float
    count: int
    slots: Annotated[Sequence[_Slot], (HISTORY_CYCLES,)]
    """A ring."""


@leaf_kernel
def remember(history: History, now: Moment) -> None:
    history.slots[history.count % HISTORY_CYCLES].moment = now
    history.count += 1


@leaf_kernel
def recall(history: History, age_s: float) -> Moment:
    """Between two cycles it is interpolated. Before the first, the body is turned back at its first rate."""
    back, newest = age_s / history.cycle_s, history.count - 1
    if back >= newest:
        q, rate_rad_s, r_km, field_nt, sunlight, coils_am2 = history.slots[0].moment
        q = turned(q, scale(rate_rad_s, newest * history.cycle_s - age_s))
        return Moment(q, rate_rad_s, r_km, field_nt, sunlight, coils_am2)
    whole = int(back)
    late = history.slots[(newest - whole) % HISTORY_CYCLES].moment
    early = history.slots[(newest - whole - 1) % HISTORY_CYCLES].moment
    share = back - whole
    return Moment(
        turned(late.q, scale(turn_between(late.q, early.q), share)),
        _between(late.rate_rad_s, early.rate_rad_s, share),
        _between(late.r_gcrs_km, early.r_gcrs_km, share),
        _between(late.field_gcrs_nt, early.field_gcrs_nt, share),
        late.sunlight + share * (early.sunlight - late.sunlight),
        late.coils_am2,
    )


@leaf_kernel
def _between(one: Vector, other: Vector, share: float) -> Vector:
    return add(one, scale(subtract(other, one), share))
