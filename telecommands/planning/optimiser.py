"""Picks the options of greatest total priority.

The choice of contacts multiplies the options and seldom costs any value, so small programs come first.
Each is tried only while the best choice so far is short of the bound.
"""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.plan import Booking
from telecommands.planning.program import Solution, share_stations, solve
from telecommands.planning.requests import times_wanted
from telecommands.planning.selection import Selection
from telecommands.planning.uplinks import bookings_of


def optimise(selection: Selection, time_limit_s: float) -> int:
    """Fills a selection that holds only the fixed options. Returns a bound on the value that can be added."""
    free = [k for k in range(selection.fixed, len(selection.options)) if selection.fits(k)]
    wanted = {selection.options[k].request_id: selection.options[k].request for k in free}
    bound: float = sum(request.priority * times_wanted(request) for request in wanted.values())
    best: list[int] = []
    for solution in _attempts(selection, free, time_limit_s):
        chosen = _fill(selection, solution.chosen) + _fill(selection, free)
        for k in chosen:
            selection.remove(k)
        best = max(best, chosen, key=lambda choice: _value(selection, choice))
        bound = min(bound, solution.bound)
        if _value(selection, best) > bound - 1:
            break
    _fill(selection, best)
    _prefer_earlier_options(selection, free)
    _fill(selection, free)
    return int(bound)


def _attempts(selection: Selection, free: list[int], time_limit_s: float) -> Iterator[Solution]:
    """A choice need not fit whole. Each bound holds for all the free options."""
    deadline_s = time.monotonic() + time_limit_s

    # As if a station could serve every spacecraft at once.
    relaxed = solve(selection, _on_latest_contacts(selection, free), {}, time_limit_s / 2)
    yield relaxed

    # With the stations shared out to suit that choice.
    kept: dict[tuple[str, TimeSpan], list[int]] = {_candidate(selection, k): [] for k in relaxed.chosen}
    for k in free:
        kept.get(_candidate(selection, k), []).append(k)
    made = share_stations(selection, list(kept.values()), (deadline_s - time.monotonic()) / 2)
    barred = _barred(selection, chain(made, *(bookings_of(selection.options[k]) for k in free)))
    allowed = [k for k in free if barred.isdisjoint(bookings_of(selection.options[k]))]
    repacked = solve(selection, _on_latest_contacts(selection, allowed), {}, deadline_s - time.monotonic())
    yield Solution(repacked.chosen, relaxed.bound)

    yield solve(selection, free, selection.rivals, deadline_s - time.monotonic())


def _on_latest_contacts(selection: Selection, among: list[int]) -> list[int]:
    return sorted({_candidate(selection, k): k for k in reversed(among)}.values())


def _barred(selection: Selection, claims: Iterable[Booking]) -> set[Booking]:
    """First come, first served."""
    barred: set[Booking] = set()
    for booking in dict.fromkeys(claims):
        if booking not in barred:
            barred.update(selection.rivals.get(booking, ()))
    return barred


def _fill(selection: Selection, among: list[int]) -> list[int]:
    """Adds all that fit, the highest priority first."""
    added = []
    for k in _by_priority(selection, among):
        if selection.fits(k):
            selection.add(k)
            added.append(k)
    return added


def _prefer_earlier_options(selection: Selection, free: list[int]) -> None:
    """All of a request's options are worth the same to the solver, so each moves to its first that fits."""
    by_request = defaultdict(list)
    for k in free:
        by_request[selection.options[k].request_id].append(k)
    for k in _by_priority(selection, sorted(selection.chosen.intersection(free))):
        selection.remove(k)
        selection.add(next(filter(selection.fits, by_request[selection.options[k].request_id])))


def _by_priority(selection: Selection, among: list[int]) -> list[int]:
    return sorted(among, key=lambda k: -selection.options[k].request.priority)


def _candidate(selection: Selection, k: int) -> tuple[str, TimeSpan]:
    return selection.options[k].request_id, selection.options[k].span


def _value(selection: Selection, chosen: list[int]) -> int:
    return sum(selection.options[k].request.priority for k in chosen)
