"""A second opinion on a plan, from its commands and the orbit. It shares no constraint with the optimiser."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from onboard_models.timescales import DAY_S, unix_from_tai
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.geometry_checks import geometry_faults
from telecommands.planning.plan import Activity, ModeIntent
from telecommands.planning.problem import Craft, Problem
from telecommands.planning.requests import PointAtStation, times_wanted


def own_faults(problem: Problem, activity: Activity) -> list[str]:
    """What is wrong with an activity whatever else is planned, by the problem's orbits and stations."""
    (craft,) = (craft for craft in problem.fleet if craft.name == activity.spacecraft)
    faults = chain(
        _timing_faults(problem, craft, activity),
        _mode_faults(craft, activity),
        geometry_faults(craft, {station.name: station for station in problem.stations}, activity),
    )
    return [f"{activity.request_id!r} {fault}." for fault in faults]


def shared_faults(problem: Problem, activities: Sequence[Activity]) -> list[str]:
    """Where activities, each sound alone, want more than there is."""
    everything = [*problem.fixed, *activities]
    faults = list(_station_faults(activities, everything))
    for craft in problem.fleet:
        new = [activity for activity in activities if activity.spacecraft == craft.name]
        own = [activity for activity in everything if activity.spacecraft == craft.name]
        faults += chain(_overlaps(new, own), _energy_faults(craft, new, own), _queue_faults(craft, new, own))
    counts = Counter(activity.request_id for activity in everything)
    faults += [
        f"{activity.request_id!r} is planned more often than it asks."
        for activity in activities
        if counts[activity.request_id] > times_wanted(activity.request)
    ]
    return faults


def _timing_faults(problem: Problem, craft: Craft, activity: Activity) -> Iterator[str]:
    times_s, uplink = [intent.tai_s for intent in activity.intents], activity.uplink
    if not _contains(activity.request.window, activity.span):
        yield "is outside its window"
    if activity.span.duration_s < getattr(activity.request, "duration_s", 0):
        yield "is shorter than was asked"
    if not _contains(problem.span, activity.busy):
        yield "is outside the plan"
    if times_s != sorted(set(times_s)) or not _contains(activity.busy, TimeSpan(times_s[0], times_s[-1])):
        yield "has commands out of order, or outside its own time"
    if uplink is None:
        return
    if uplink.span.end_tai_s + craft.planning.uplink_margin_s > times_s[0]:
        yield "has its uplink too late"
    if times_s[-1] - uplink.span.start_tai_s > craft.queue_horizon_s:
        yield "has a command beyond the onboard queue's horizon"


def _mode_faults(craft: Craft, activity: Activity) -> Iterator[str]:
    modes, rest = craft.vehicle.modes, craft.planning.resting_mode
    now = during = rest
    for intent in activity.intents:
        if isinstance(intent, ModeIntent):
            if intent.mode not in (now, *modes[now].commands):
                yield f"commands {intent.mode!r} from {now!r}, which is not allowed"
                return
            now = intent.mode
            during = now if intent.tai_s < activity.span.end_tai_s else during
    if activity.mode not in (None, during):
        yield f"is not in {activity.mode!r} until its end"
    if now != rest and rest not in [trigger.to for trigger in modes[now].triggers]:
        yield f"leaves the spacecraft in {now!r}"


def _overlaps(new: list[Activity], own: list[Activity]) -> Iterator[str]:
    for a in new:
        for b in own:
            if a is not b and (a.mode is None) == (b.mode is None) and _meet(a.busy, b.busy):
                yield f"{a.request_id!r} overlaps {b.request_id!r}, counting slews and settling."


def _energy_faults(craft: Craft, new: list[Activity], own: list[Activity]) -> Iterator[str]:
    def day(activity: Activity) -> int:
        return int(unix_from_tai(activity.busy.start_tai_s) // DAY_S)

    for today in {day(activity) for activity in new if activity.energy_wh > 0}:
        used_wh = sum(activity.energy_wh for activity in own if day(activity) == today)
        if used_wh > (craft.planning.energy_wh_per_day or math.inf) + 1e-6:
            yield f"{craft.name} uses {used_wh:.2f} Wh in one day, which is over its budget."


def _queue_faults(craft: Craft, new: list[Activity], own: list[Activity]) -> Iterator[str]:
    """Plays the loading and running of every command."""
    is_new, events = set(map(id, new)), []
    for activity in own:
        loaded_s = activity.uplink.span.start_tai_s if activity.uplink else -math.inf
        for intent in activity.intents:
            events += [(loaded_s, -1, id(activity) in is_new), (intent.tai_s, 1, id(activity) in is_new)]
    waiting = new_waiting = 0
    for _, leaving, of_new in sorted(events):
        waiting, new_waiting = waiting - leaving, new_waiting - leaving * of_new
        if new_waiting and waiting > craft.queue_size:
            yield f"{craft.name} has more than {craft.queue_size} commands in its queue."
            return


def _station_faults(new: Sequence[Activity], everything: Sequence[Activity]) -> Iterator[str]:
    def uses(activities: Sequence[Activity]) -> set[tuple[str, str, TimeSpan]]:
        uplinks = {(a.uplink.station, a.spacecraft, a.uplink.span) for a in activities if a.uplink}
        return uplinks | {
            (a.request.station, a.spacecraft, a.span)
            for a in activities
            if isinstance(a.request, PointAtStation)
        }

    others = uses(everything)
    for station, spacecraft, span in uses(new):
        for other_station, other, other_span in others:
            if station == other_station and spacecraft != other and _meet(span, other_span):
                yield f"The station {station!r} serves {spacecraft} and {other} at once."


def _contains(outer: TimeSpan, inner: TimeSpan) -> bool:
    return outer.start_tai_s <= inner.start_tai_s and inner.end_tai_s <= outer.end_tai_s


def _meet(a: TimeSpan, b: TimeSpan) -> bool:
    return a.start_tai_s < b.end_tai_s and b.start_tai_s < a.end_tai_s
