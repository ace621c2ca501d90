"""From an activity's intents to time-tagged commands, and their stored form."""

from collections.abc import Sequence

from pydantic import ConfigDict, TypeAdapter

from telecommands.command import Action
from telecommands.packing import prepare
from telecommands.planning.plan import (
    Activity,
    Cause,
    Intent,
    PointAt,
    SetMode,
    StartLog,
    StartSlew,
    TakeImage,
    UnplannableError,
)
from telecommands.telecommand import Telecommand
from telecommands.uplink import Commanding

_IMAGE_NUMBERS = 65_535
_STORED = TypeAdapter(list[Telecommand], config=ConfigDict(ser_json_bytes="hex", val_json_bytes="hex"))


def commands_for(mission: Commanding, activity: Activity, request_id: int) -> list[Telecommand]:
    """In the order in which they run. An image is filed under its request's number."""
    commands = []
    for intent in activity.intents:
        action, arguments = _wording(intent, activity, (request_id - 1) % _IMAGE_NUMBERS + 1)
        if (name := mission.command_for(action)) is None:
            reason = f"{activity.spacecraft} has no command with the action '{action}'."
            raise UnplannableError(Cause.INCAPABLE, reason)
        commands.append(prepare(mission, name, arguments, intent.tai_s))
    return commands


def dump_commands(commands: Sequence[Telecommand]) -> str:
    return _STORED.dump_json(list(commands)).decode()


def load_commands(text: str) -> list[Telecommand]:
    return _STORED.validate_json(text)


def _wording(intent: Intent, activity: Activity, image: int) -> tuple[Action, dict[str, object]]:
    match intent:
        case PointAt():
            # The bound ends the pointing even if the command that returns to rest is lost.
            bound = {"duration_s": round(activity.busy.end_tai_s - intent.tai_s)}
            action = Action.POINT_AT_TARGET if intent.role == "target" else Action.POINT_AT_STATION
            return action, intent.site.model_dump(exclude={"assumed"}) | bound
        case SetMode():
            return Action.SET_MODE, {"mode": intent.mode}
        case StartSlew():
            return Action.SLEW, {"q": list(intent.q_end)}
        case TakeImage():
            return Action.TAKE_IMAGE, {"image": image}
        case StartLog():
            return Action.LOG, {"duration_s": intent.duration_s, "every_s": intent.period_s}
