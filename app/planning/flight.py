"""Flying packed commands on the virtual satellite."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from app.flatsat.satellite import EARLY_S, Event, Satellite
from app.missions.model import Mission
from onboard_models.arrays import Floats
from onboard_models.simulation.recording import Recording
from onboard_models.visibility.spans import TimeSpan
from telecommands.packing import Keys, Stamp, seal
from telecommands.telecommand import Telecommand

REHEARSAL_KEYS = Keys(hmac_key=b"Signs rehearsals, and nothing that is sent.")
_SLICE_S = 3600.0


@dataclass(frozen=True)
class Sending:
    tai_s: float
    telecommand: Telecommand
    label: str
    """How a failure names it."""


@dataclass(frozen=True)
class FlownCommands:
    recording: Recording
    """Every step in the watched spans. A week of all of them would not fit in memory."""
    events: list[tuple[Sending, Event]]
    peak_wheels_rpm: Floats
    energy_wh: float


def fly(
    satellite: Satellite,
    mission: Mission,
    sendings: Sequence[Sending],
    watched: Sequence[TimeSpan],
    progress: Callable[[float], None],
) -> FlownCommands:
    """To the end of the last watched span."""
    whole = TimeSpan(satellite.tai_s, max(span.end_tai_s for span in watched))
    due = sorted((s for s in sendings if s.tai_s < whole.end_tai_s), key=lambda sending: sending.tai_s)
    stops_s = {*np.arange(*whole, _SLICE_S).tolist(), *(s.tai_s for s in due), whole.end_tai_s}
    generations = Counter[str | None]()
    parts, events, peaks_rpm = [], [], []
    at_tai_s, count, energy_wh = whole.start_tai_s, 0, 0.0
    for stop_s in sorted(stop_s for stop_s in stops_s if stop_s >= whole.start_tai_s):
        flown, at_tai_s = satellite.advance(stop_s - at_tai_s), stop_s
        parts.append(_within(flown.recording, watched))
        events += flown.events
        peaks_rpm.append(np.abs(flown.recording.wheels_rpm).max(axis=0, initial=0.0))
        energy_wh = flown.recording.energy_wh.max(initial=energy_wh)
        while count < len(due) and due[count].tai_s <= stop_s:
            telecommand, count = due[count].telecommand, count + 1
            component = mission.command(telecommand.name).component
            generations[component] += 1
            stamp = Stamp(count, stop_s, generations[component])
            satellite.receive(seal(mission, telecommand, stamp, REHEARSAL_KEYS).packet)
        progress((stop_s - whole.start_tai_s) / whole.duration_s)
    caused = [(due[event.count - 1], event) for event in events if event.count]
    return FlownCommands(Recording.joined(parts), caused, np.max(peaks_rpm, axis=0), float(energy_wh))


def rows_during(recording: Recording, span: TimeSpan) -> Recording:
    return _within(recording, [span])


def _within(recording: Recording, spans: Sequence[TimeSpan]) -> Recording:
    """The cycle that obeys the command at a span's end is outside it, even if it is a rounding early."""
    inside = np.zeros(len(recording.tai_s), dtype=bool)
    for span in spans:
        inside[slice(*np.searchsorted(recording.tai_s, np.subtract(span, EARLY_S)))] = True
    return Recording(*(getattr(recording, field.name)[inside] for field in fields(Recording)))
