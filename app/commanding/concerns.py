"""What makes a command more hazardous than its dictionary says: its arguments, and what else is on board.

A draft shows its concerns, and an approval covers those that it showed. They are worked out again at sending.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import cached_property

from sqlalchemy import select

from app.audit.service import newest_entries
from app.commanding.events import ElementsProposed
from app.commanding.models import OPEN, UNSENT, CommandSequence, CommandState, Concern, StoredCommand
from app.commanding.queries import open_commands
from app.commanding.uplink import clock_error_s, find_uplink, fresh_readings
from app.database.store import Transaction
from app.events import announce
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.hardware.calibrations import axis_gains
from onboard_models.orbit import ElementSet
from onboard_models.timescales import DAY_S, format_utc, tai_from_datetime
from telecommands.command import CLOCK_ACTIONS, Action, Hazard
from telecommands.effects import calibration_matrices, effects_of
from telecommands.preconditions import Checked, guards_of
from telecommands.telecommand import Telecommand
from telecommands.uplink import QUEUED_PARAMETER

OLDEST_EPOCH = timedelta(days=30)
"""By then SGP4 is hundreds of km out, in a low orbit."""
FURTHEST_EPOCH = timedelta(days=7)
"""Predicted sets are given out a few days ahead."""
GREATEST_GAIN = 2.0
"""Of a calibration, either way. A sensor that is further out has a wrong unit, or is broken."""
_SAME_CLOCK_ERROR_S = 60.0


class Circumstances:
    """Of one spacecraft, now. Each part is fetched when a command first needs it."""

    def __init__(self, tx: Transaction, spacecraft: Spacecraft) -> None:
        self._tx, self._spacecraft = tx, spacecraft
        self._mission, self._now_tai_s = mission_in_force(spacecraft), tai_from_datetime(tx.now)

    def concerns_of(self, command: StoredCommand) -> list[Concern]:
        return self.concerns(command.telecommand, bool(command.sequence.waiver), command)

    def concerns(
        self, telecommand: Telecommand, is_waived: bool, command: StoredCommand | None = None
    ) -> list[Concern]:
        """Without a `command`, of one that would be sent alone and at once."""
        effects, sequence = effects_of(self._mission, telecommand), command and command.sequence
        opens_at = max((sequence and sequence.not_before) or self._tx.now, self._tx.now)
        runs_tai_s = telecommand.release_tai_s or tai_from_datetime(opens_at)
        found = [*self._of_calibration(telecommand)]
        if is_waived:
            found += self._of_waiver(telecommand)
        if effects.elements:
            found += self._of_elements(effects.elements, runs_tai_s)
        if effects.sets_clock or effects.clock_step_s:
            found += self._of_clock_change(telecommand, runs_tai_s, command)
        if telecommand.release_tai_s is not None:
            own = command.hazard if command else self._mission.command(telecommand.name).hazard
            found += self._of_time_tag(telecommand.release_tai_s, hazard_with(own, found), command)
        return found

    def _of_waiver(self, telecommand: Telecommand) -> Iterator[Concern]:
        for guard in guards_of(self._mission, telecommand):
            if guard.checked is Checked.AT_SENDING:
                yield Concern(f"waives/{guard.rule}", f"it is sent without checking that {guard.rule}")

    def _of_calibration(self, telecommand: Telecommand) -> Iterator[Concern]:
        for name, matrix in calibration_matrices(self._mission, telecommand).items():
            least, most = axis_gains(matrix)
            if least < 1 / GREATEST_GAIN or most > GREATEST_GAIN:
                gain = least if least * most < 1 else most
                yield Concern(
                    f"gain/{name}", f"its {name} scales a reading by {gain:.3g}, and not by about 1"
                )

    def _of_elements(self, elements: ElementSet, runs_tai_s: float) -> Iterator[Concern]:
        for whose, number in self._catalogue_numbers.items():
            if number not in (None, elements.norad_id):
                reason = f"these are the elements of object {elements.norad_id}, and {whose} {number}"
                yield Concern(f"object/{number}", reason)
                break
        age = timedelta(seconds=runs_tai_s - elements.epoch_tai_s)
        if not -FURTHEST_EPOCH <= age <= OLDEST_EPOCH:
            days, side = abs(age.total_seconds()) / DAY_S, "before" if age > OLDEST_EPOCH else "after"
            yield Concern(
                "epoch", f"their epoch, {elements.epoch:%F}, is {days:.0f} days {side} they are loaded"
            )
        announce(self._tx, proposed := ElementsProposed(self._spacecraft, elements))
        yield from proposed.concerns

    def _of_clock_change(
        self, telecommand: Telecommand, runs_tai_s: float, command: StoredCommand | None
    ) -> Iterator[Concern]:
        """Any step counts, as small ones add up."""
        step_s = effects_of(self._mission, telecommand).clock_step_s
        by = f", {abs(step_s):g} s {'earlier' if step_s > 0 else 'later'}" if step_s else ""
        is_at_once = runs_tai_s == self._now_tai_s
        for other in self._tagged(command.sequence if command else None):
            assert other.release_tai_s is not None
            # An onboard clock that is behind has not come to a tag that has passed by ours.
            is_ahead = other.release_tai_s >= runs_tai_s + min(self._clock_error_s, 0.0)
            if other is not command and (is_ahead or (other.is_on_board and is_at_once)):
                where = "to go into" if other.state in UNSENT else "in"
                reason = (
                    f"it moves command {other.id}, {other.name}{by}: that is {other.hazard}, and is {where} "
                    f"the onboard queue for {format_utc(other.release_tai_s)}"
                )
                yield Concern(_moving(other), reason, other.hazard, other.id)
        if (strangers := self._strangers_on_board) > 0:
            reason = f"it moves {strangers} in the onboard queue that this service has no record of"
            yield Concern(f"strangers/{strangers}", reason)

    def _of_time_tag(
        self, release_tai_s: float, hazard: Hazard, command: StoredCommand | None
    ) -> Iterator[Concern]:
        """The other order: the clock has been moved, or is about to be, when the command goes up."""
        if error_s := self._clock_error_s:
            reason = (
                f"the onboard clock is {abs(error_s):.0f} s {'ahead' if error_s > 0 else 'behind'}, so it "
                f"would run at {format_utc(round(max(release_tai_s - error_s, self._now_tai_s)))}"
            )
            yield Concern(f"clock/{round(error_s / _SAME_CLOCK_ERROR_S)}", reason, hazard)
        for change in self._clock_changes_under_way:
            was_shown = command and any(each.key == _moving(command) for each in change.concerns)
            if (change.release_tai_s or 0.0) <= release_tai_s and not (was_shown and change.is_hazardous):
                reason = f"command {change.id}, {change.name}, may move the onboard clock before it runs"
                yield Concern(f"moved/{change.id}", reason, hazard, change.id)

    def _tagged(self, sequence: CommandSequence | None) -> Iterator[StoredCommand]:
        """Those that are on board, may be, or are approved to be. The drafts of its own sequence too."""
        for other in self._open:
            is_promised = other.state is not CommandState.DRAFT or other.sequence is sequence
            if other.release_tai_s is not None and is_promised and other.state is not CommandState.EXECUTED:
                yield other

    @cached_property
    def _open(self) -> Sequence[StoredCommand]:
        return open_commands(self._tx, self._spacecraft.id)

    @cached_property
    def _clock_changes_under_way(self) -> list[StoredCommand]:
        """One that has run shows in the clock's error."""
        states = OPEN - UNSENT - {CommandState.EXECUTED}
        return [each for each in self._open if each.action in CLOCK_ACTIONS and each.state in states]

    @cached_property
    def _clock_error_s(self) -> float:
        """A clock with no epoch counts from its last reset, and tells no time."""
        if self._mission.clock is None or self._mission.clock.epoch is None:
            return 0.0
        return clock_error_s(self._tx, find_uplink(self._tx, self._spacecraft.id))

    @cached_property
    def _strangers_on_board(self) -> int:
        """Sent by other software, or decided by a person to have failed."""
        uplink = find_uplink(self._tx, self._spacecraft.id)
        shown = fresh_readings(self._tx, uplink).get(QUEUED_PARAMETER, 0) if uplink else 0
        return int(shown) - sum(each.state not in UNSENT for each in self._tagged(None))

    @cached_property
    def _catalogue_numbers(self) -> dict[str, object]:
        """Any operator can renumber a spacecraft, so the number that it has flown under counts too."""
        numbers: dict[str, object] = {"the spacecraft is": self._spacecraft.norad_id}
        loads = select(StoredCommand).filter_by(
            spacecraft_id=self._spacecraft.id, succeeded=True, action=Action.LOAD_ELEMENTS
        )
        if loaded := self._tx.session.scalar(loads.order_by(StoredCommand.ran_tai_s.desc()).limit(1)):
            return numbers | {"those on board are of": loaded.arguments["norad_id"]}
        changes = newest_entries(action="spacecraft.change", subject=f"spacecraft/{self._spacecraft.id}")
        former = [entry.details.get("former_norad_id") for entry in self._tx.session.scalars(changes)]
        return numbers | {"the spacecraft was": next(filter(None, reversed(former)), None)}


def hazard_with(hazard: Hazard, concerns: Iterable[Concern]) -> Hazard:
    return max([hazard, *(concern.hazard for concern in concerns)], key=lambda each: each.rank)


def note_concerns(command: StoredCommand, concerns: Sequence[Concern]) -> None:
    """For a draft. A command never becomes less hazardous than it has been."""
    command.concerns, command.hazard = concerns, hazard_with(command.hazard, concerns)


def assess_drafts(tx: Transaction, spacecraft: Spacecraft, commands: Iterable[StoredCommand]) -> None:
    """Clock changes come last, as they take the hazard of the others."""
    circumstances = Circumstances(tx, spacecraft)
    for command in sorted(commands, key=lambda each: each.action in CLOCK_ACTIONS):
        if command.state is CommandState.DRAFT:
            note_concerns(command, circumstances.concerns_of(command))


def unapproved(command: StoredCommand, concerns: Sequence[Concern]) -> Concern | None:
    """The first that is hazardous, and that its approver was not shown as such."""
    shown = {each.key for each in command.concerns if each.hazard is Hazard.HAZARDOUS}
    return next(
        (each for each in concerns if each.hazard is Hazard.HAZARDOUS and each.key not in shown), None
    )


def _moving(command: StoredCommand) -> str:
    return f"moves/{command.id}/{command.telecommand.digest}"
