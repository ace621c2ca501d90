"""Lanes of bars over a span of time, for the timeline in `templates/planning/drawings.html`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.orbits.almanac import Almanac
from app.planning.status import ActivityState, ActivityStatus, activity_of
from app.web.filters import duration, moment, utc, words
from app.web.views.time_axis import TimeAxis
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.requests import Image


@dataclass(frozen=True)
class Bar:
    span: TimeSpan
    kind: str
    """Its classes in `static/planning.css`."""
    title: str
    label: str = ""
    href: str = ""


@dataclass(frozen=True)
class Lane:
    name: str
    bars: Sequence[Bar]
    note: str = ""
    href: str = ""


class Placed(NamedTuple):
    """In percent of the window."""

    bar: Bar
    left: float
    width: float
    room: float
    """From its end to the next bar, where a label may stand."""


@dataclass(frozen=True)
class Schedule:
    window: TimeSpan
    lanes: Sequence[Lane]

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(*map(moment, self.window))

    def placed(self, lane: Lane) -> Iterator[Placed]:
        shown = [(span, bar) for bar in lane.bars if (span := bar.span.clipped(self.window)).duration_s > 0]
        shown.sort(key=lambda each: each[0])
        percent = self.axis.percent
        edges = [*(tuple(map(percent, span)) for span, _ in shown), (100.0, 100.0)]
        for (_, bar), (left, right), (following, _) in zip(shown, edges, edges[1:], strict=False):
            yield Placed(bar, left, round(right - left, 3), round(following - right, 3))


def orbit_lanes(
    spacecraft_id: int, almanac: Almanac, window: TimeSpan, booked: Iterable[ActivityStatus]
) -> list[Lane]:
    """One for each station that sees the spacecraft, and one of eclipses."""
    uplinks = {activity_of(status.row).uplink for status in booked if not status.is_void}
    by_station = defaultdict[str, list[Bar]](list)
    for visit in almanac.visits:
        name, span, peak = visit.station.name, visit.contact.span, f"{visit.contact.max_elevation_deg:.0f}°"
        if span.clipped(window).duration_s <= 0:
            continue
        carries = any(up and up.station == name and up.span.clipped(span).duration_s > 0 for up in uplinks)
        title = f"Contact with {name}, up to {peak}{', carrying commands' * carries}. {_times(span)}"
        href = contact_link(spacecraft_id, visit.station_id, span.start_tai_s)
        by_station[name].append(Bar(span, "contact" + " uplink" * carries, title, peak, href))
    eclipses = [Bar(span, "eclipse", f"Eclipse. {_times(span)}") for span in almanac.eclipses]
    return [*(Lane(name, by_station[name]) for name in sorted(by_station)), Lane("Eclipse", eclipses)]


def activity_lanes(statuses: Sequence[ActivityStatus], resting_mode: str | None) -> list[Lane]:
    """The modes that the activities take the spacecraft to, their images, and their logs."""
    steering = [status for status in statuses if status.activity.mode]
    modes = [activity_bar(each, each.activity.busy, words(each.activity.mode), "mode") for each in steering]
    images = [activity_bar(each) for each in statuses if isinstance(each.activity.request, Image)]
    logs = [activity_bar(each) for each in statuses if not each.activity.mode]
    lanes = [Lane("Planned mode", modes, f"else {words(resting_mode)}" if resting_mode else "")]
    return lanes + [Lane(name, bars) for name, bars in (("Images", images), ("Logs", logs)) if bars]


def activity_bar(
    status: ActivityStatus, span: TimeSpan | None = None, label: str = "", kind: str = ""
) -> Bar:
    row, activity, state = status.row, status.activity, status.state
    kind = kind or ("image" if isinstance(activity.request, Image) else "mode")
    span, label = span or activity.span, label or row.asked.name
    if status.is_void or state is ActivityState.BROKEN or row.flag:
        kind, label = (
            f"{kind} astray",
            f"{'flagged' if row.flag and not status.is_void else state}: {label}",
        )
    title = f"{row.asked.name}, {words(state)}. {_times(span)}"
    return Bar(span, kind + " draft" * (state is ActivityState.DRAFT), title, label, f"/activities/{row.id}")


def contact_link(spacecraft_id: int, station_id: int, rise_tai_s: float) -> str:
    start = f"{moment(rise_tai_s):%Y-%m-%dT%H:%M:%S}Z"
    return f"/spacecraft/{spacecraft_id}/looks?station_id={station_id}&start={start}"


def _times(span: TimeSpan) -> str:
    return f"From {utc(span.start_tai_s)} UTC, for {duration(span.duration_s)}."
