"""The state machine finds each hole when its guard is taken out. It takes minutes, so it runs only by name:

pytest tests/app/commanding/fixes_taken_out.py -sv
"""

import pytest

from app.commanding import approval, dispatch, drafting, mission_routes, verification
from app.commanding.concerns import Circumstances
from app.missions import guards
from telecommands.preconditions import obstacles
from tests.app.commanding.test_one_operator import explore  # noqa: F401


def nothing(*_):
    return []


def yes(*_):
    return True


def unless_first(old, new):
    return guards.revision_weakenings(old, new) if old.commands else []


def unless_tagged(mission, telecommand, *more):
    return [] if telecommand.release_tai_s else obstacles(mission, telecommand, *more)


HOLES = {
    "first file of a new spacecraft": (mission_routes, "check_first_guards", nothing, "reset has left"),
    "first file as a revision": (approval, "revision_weakenings", unless_first, "reset has left"),
    "revised packets": (guards, "misreadings", nothing, "battery"),
    "time tag": (dispatch, "obstacles", unless_tagged, "battery"),
    "blind against an old reading": (dispatch, "latest_readings", lambda *_: {}, "battery"),
    "waiver alone": (Circumstances, "_of_waiver", nothing, "battery"),
    "clock change": (Circumstances, "_of_clock_change", nothing, "it moves command"),
    "time tag after a clock change": (Circumstances, "_of_time_tag", nothing, "clock is off|will move it"),
    "no check at sending": (dispatch, "_is_approved_as_things_stand", yes, "move|clock is off"),
    "edited step": (drafting, "void_approvals", nothing, "it is hazardous"),
    "elements": (Circumstances, "_of_elements", nothing, "upload_tle has left"),
    "set_time": (verification, "_shows_clock_right", yes, "set_time is verified"),
}


@pytest.mark.parametrize("database", ["sqlite"])
@pytest.mark.parametrize(("owner", "name", "hole", "objection"), HOLES.values(), ids=HOLES)
def test_the_machine_finds(explore, monkeypatch, owner, name, hole, objection):  # noqa: F811
    monkeypatch.setattr(owner, name, hole)
    with pytest.raises(AssertionError, match=objection):
        explore(examples=100)
    print(f"found in example {explore.tally['examples'] - 1}")  # The last is run twice.
