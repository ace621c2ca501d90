"""The changes of mode that a spacecraft makes by itself."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

from onboard_models.arrays import Floats
from onboard_models.compiled import leaf_kernel
from onboard_models.control.mode_spec import MAX_TRIGGERS, Bounds, Trigger
from onboard_models.records import Record

STAY = -1


class Condition(IntEnum):
    """Indexes a situation. Each is named as the key of a trigger; a flag counts as 0 or 1."""

    RATE_DPS = 0
    WHEEL_MOMENTUM_NMS = 1
    TIME_IN_MODE_S = 2
    ATTITUDE_KNOWN = 3
    SUNLIT = 4
    SUN_SEEN = 5
    TARGET_IN_VIEW = 6
    STATION_IN_VIEW = 7
    SLEW_FINISHED = 8
    BATTERY_CHARGE = 9
    ENTERED_BY_TRIGGER = 10


class _Rule(Record):
    to: int
    for_s: float
    above: Annotated[Floats, (len(Condition),)]
    below: Annotated[Floats, (len(Condition),)]


class Triggers(Record):
    count: int
    rules: Annotated[Sequence[_Rule], (MAX_TRIGGERS,)]


class Watch(Record):
    situation: Annotated[Floats, (len(Condition),)]
    held_s: Annotated[Floats, (MAX_TRIGGERS,)]
    """How long each of the mode's triggers has been met."""


def triggers_of(triggers: Sequence[Trigger], modes: Sequence[str]) -> Triggers:
    def rule(trigger: Trigger) -> _Rule:
        above, below = zip(*(_interval(getattr(trigger, key.name.lower())) for key in Condition), strict=True)
        return _Rule(to=modes.index(trigger.to), for_s=trigger.for_s, above=above, below=below)

    return Triggers(count=len(triggers), rules=[rule(trigger) for trigger in triggers])


def _interval(condition: Bounds | bool | None) -> tuple[float, float]:
    match condition:
        case Bounds(above=above, below=below):
            return -math.inf if above is None else above, math.inf if below is None else below
        case bool():
            return condition - 0.5, condition + 0.5
    return -math.inf, math.inf


@leaf_kernel
def triggered_mode(triggers: Triggers, watch: Watch, step_s: float) -> int:
    """The mode of the first trigger that has been met for long enough, or STAY."""
    for k in range(triggers.count):
        rule = triggers.rules[k]
        if not _is_met(rule, watch.situation):
            watch.held_s[k] = 0.0
        elif watch.held_s[k] >= rule.for_s:
            return rule.to
        else:
            watch.held_s[k] += step_s
    return STAY


@leaf_kernel
def _is_met(rule: _Rule, situation: Floats) -> bool:
    met = True
    for k in range(len(situation)):
        met &= rule.above[k] < situation[k] < rule.below[k]
    return met
