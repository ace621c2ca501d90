"""The record of commands, as what the replay may take to have been on board."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from app.commanding.models import StoredCommand
from app.commanding.onboard import OnboardState, onboard_history
from app.commanding.queue import EVIDENCE_S
from app.database.store import Transaction
from app.missions.model import Mission
from app.settings import Settings
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_of
from onboard_models.orbit import ElementSet
from telecommands.acknowledgements import Stage
from telecommands.effects import effects_of
from telemetry.twin.replay.onboard import Configuration
from telemetry.twin.replay.team_estimator import TeamEstimator

_CLOCKS_AGREE_S = 30.0
_SEEN_BY_THE_FILTER = frozenset({"estimator", "body", "actuators", "software"})
"""Calibrations reach it through the readings, which are downlinked as it had them."""


@dataclass(frozen=True)
class _Spell:
    start_tai_s: float
    settings: OnboardState | None = None
    elements: ElementSet | None = None


def estimator_of(settings: Settings, spacecraft_id: int) -> TeamEstimator | None:
    """The only place where the service learns of code to run. Nothing that the API can change names any."""
    path = settings.estimators.get(spacecraft_id)
    return TeamEstimator(path, settings.estimator_limit_s, settings.estimator_limit_mb) if path else None


def configurations_between(
    tx: Transaction, spacecraft: Spacecraft, mission: Mission, start_tai_s: float, end_tai_s: float
) -> list[Configuration]:
    """The times are by the onboard clock, as those of telemetry are."""
    spells: list[_Spell] = []
    reached_tai_s = -math.inf
    for spell in _spells(tx, spacecraft):
        reached_tai_s = max(reached_tai_s, spell.start_tai_s)
        if reached_tai_s <= start_tai_s:
            spells = [_Spell(-math.inf, spell.settings, spell.elements)]
        elif reached_tai_s <= end_tai_s:
            spells.append(_Spell(reached_tai_s, spell.settings, spell.elements))
    return [
        Configuration(
            one.settings.applied_to(mission) if one.settings else None, one.elements, one.start_tai_s
        )
        for one in spells
    ]


def _spells(tx: Transaction, spacecraft: Spacecraft) -> Iterator[_Spell]:
    """What a command in doubt would have set is unknown until a later one has surely set it."""
    first, *later = onboard_history(tx, spacecraft)
    settings: OnboardState | None = first
    elements = None
    yield _Spell(-math.inf, settings)
    for state in later:
        command = tx.get(StoredCommand, state.command_id or 0)
        effects = effects_of(mission_of(command.revision).mission, command.telecommand)
        tunes = not _SEEN_BY_THE_FILTER.isdisjoint(effects.changes)
        if tunes:
            settings = state if command.succeeded else None
        if effects.elements:
            elements = effects.elements if command.succeeded else None
        if tunes or effects.elements:
            earliest_tai_s, latest_tai_s = _when_it_ran(state, command)
            if earliest_tai_s < latest_tai_s:
                yield _Spell(earliest_tai_s)
            yield _Spell(latest_tai_s, settings, elements)


def _when_it_ran(state: OnboardState, command: StoredCommand) -> tuple[float, float]:
    """Only the acknowledgement of a single sending gives the very step.

    If the onboard clock was off, it may since have been set, and gone over the times between twice.
    """
    sendings, onboard_tai_s = command.sendings, state.onboard_tai_s
    if len(sendings) == 1 and sendings[0].answer is Stage.EXECUTED:
        doubt_s = 0.0
    else:
        doubt_s = EVIDENCE_S + sendings[-1].tai_s - sendings[0].tai_s
    if abs(onboard_tai_s - state.since_tai_s) <= _CLOCKS_AGREE_S:
        return onboard_tai_s - doubt_s, onboard_tai_s
    return min(onboard_tai_s, state.since_tai_s) - doubt_s, max(onboard_tai_s, state.since_tai_s)
