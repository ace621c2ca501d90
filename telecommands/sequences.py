"""The rules that time tags, and commands sent one after another, must keep."""

import math
from collections.abc import Sequence

from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S, format_utc
from telecommands.effects import effects_of
from telecommands.preconditions import commanded_mode, may_command
from telecommands.telecommand import Telecommand
from telecommands.uplink import Commanding


def check_time_tag(mission: Commanding, release_tai_s: float, now_tai_s: float, queued: int = 0) -> None:
    """`queued` is how many commands already wait on board."""
    queue = mission.uplink.queue
    if queue is None:
        raise InputError("this spacecraft has no queue for time-tagged commands")
    if release_tai_s <= now_tai_s:
        raise InputError(f"the time tag {format_utc(release_tai_s)} has passed")
    if release_tai_s > now_tai_s + queue.horizon_s:
        raise InputError(
            f"the time tag {format_utc(release_tai_s)} is beyond the queue's horizon of "
            f"{queue.horizon_s / DAY_S:g} days; send it later"
        )
    if queued >= queue.size:
        raise InputError(f"the onboard queue is full, with {queue.size} commands; wait, or cancel one")


def check_sequence(
    mission: Commanding, telecommands: Sequence[Telecommand], now_tai_s: float, queued: int = 0
) -> None:
    """For commands that are all sent now, in this order. The present mode may be any.

    A change of mode passes if it is allowed from any mode that the spacecraft may have gone to by itself.
    """
    possible = set(mission.modes)
    steps = sorted(enumerate(telecommands, 1), key=lambda step: step[1].release_tai_s or -math.inf)
    _check_queue(mission, telecommands, now_tai_s, queued)
    for number, telecommand in steps:
        possible = _with_triggered(mission, possible)
        wanted = commanded_mode(mission, telecommand)
        if wanted and not any(may_command(mission, present, wanted) for present in possible):
            before = " or ".join(map(repr, sorted(possible)))
            raise InputError(
                f"{wanted!r} cannot be commanded from {before}", place=_step(number, telecommand)
            )
        effects = effects_of(mission, telecommand)
        possible = mission.modes.keys() & {effects.mode, effects.then_mode} or possible


def _check_queue(
    mission: Commanding, telecommands: Sequence[Telecommand], now_tai_s: float, queued: int
) -> None:
    """Also that no step empties the queue of the sequence's own commands."""
    for number, telecommand in enumerate(telecommands, 1):
        release_tai_s, place = telecommand.release_tai_s, _step(number, telecommand)
        if effects_of(mission, telecommand).clears_queue:
            for other, waiting in enumerate(telecommands, 1):
                if _is_cleared(waiting.release_tai_s, release_tai_s, is_sent_before=other < number):
                    raise InputError(f"it would empty the queue before step {other} runs", place=place)
            queued = 0 if release_tai_s is None else queued
        if release_tai_s is not None:
            try:
                check_time_tag(mission, release_tai_s, now_tai_s, queued)
            except InputError as error:
                raise InputError(error.cause, place=place) from None
            queued += 1


def _is_cleared(release_tai_s: float | None, clearing_tai_s: float | None, is_sent_before: bool) -> bool:
    if release_tai_s is None:
        return False
    return is_sent_before if clearing_tai_s is None else release_tai_s > clearing_tai_s


def _with_triggered(mission: Commanding, modes: set[str]) -> set[str]:
    """A sequence may not count on a change of mode that the battery brings about."""
    triggers = (trigger for mode in modes for trigger in mission.modes[mode].triggers)
    reached = modes | {trigger.to for trigger in triggers if trigger.battery_charge is None}
    return modes if reached == modes else _with_triggered(mission, reached)


def _step(number: int, telecommand: Telecommand) -> str:
    return f"step {number}, {telecommand.name}"
