"""Drafting a fix, and never a second one for the same fault. A person approves it, like any command."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Select, select

from app.audit.models import AuditEntry
from app.audit.service import record
from app.calibration.models import CalibrationRun
from app.calibration.service import usable_fit
from app.commanding.drafting import Terms, draft
from app.commanding.models import STOPPED, UNSENT, CommandSequence, StoredCommand
from app.commanding.onboard import onboard_state
from app.commanding.schemas import SequenceRecord
from app.commanding.uplink import latest_readings
from app.database.store import Transaction
from app.fixes import eligibility
from app.fixes.remedies import Remedy, remedy_for_finding, remedy_for_fit
from app.fixes.schemas import FixRecord, NewFix
from app.fixes.trials import request_trial
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.validation.finding_times import true_span_tai_s
from app.validation.models import ArcRun, ValidationRun
from onboard_models.errors import InputError
from onboard_models.timescales import format_utc, tai_from_datetime
from telecommands.command import DIGEST, Action
from telecommands.effects import settings_digest, settings_in
from telecommands.telecommand import Telecommand
from telemetry.calibration.results import Check
from telemetry.twin.results import Finding

_ORIGIN = "fix/"
_DRAFTED = "fix.draft"


@dataclass(frozen=True)
class Prospect:
    """What asking for a fix would come to: `steps` to draft, a `sequence` that stands, or a `refusal`."""

    origin: str = ""
    steps: Sequence[Telecommand] = ()
    notes: tuple[str, ...] = ()
    sequence: CommandSequence | None = None
    """With a refusal, the one that is in the way."""
    refusal: InputError | None = None


def fix_finding(tx: Transaction, spacecraft: Spacecraft, run: ValidationRun, new: NewFix) -> FixRecord:
    def evidence() -> Finding:
        return eligibility.chosen_finding(spacecraft, run, new.cause, new.sensor)

    return _draft(tx, spacecraft, finding_prospect(tx, spacecraft, run, new), run, evidence)


def upload_calibration(tx: Transaction, spacecraft: Spacecraft, run: CalibrationRun) -> FixRecord:
    return _draft(
        tx,
        spacecraft,
        calibration_prospect(tx, spacecraft, run),
        run,
        lambda: usable_fit(spacecraft, run).check,
    )


def finding_prospect(tx: Transaction, spacecraft: Spacecraft, run: ValidationRun, new: NewFix) -> Prospect:
    try:
        finding = eligibility.chosen_finding(spacecraft, run, new.cause, new.sensor)
        return _only_once(
            tx,
            spacecraft,
            remedy_for_finding(tx, spacecraft, finding),
            f"{_ORIGIN}validation/{run.id}/{finding.cause}",
            true_span_tai_s(finding)[0],
            lambda: eligibility.check_present(tx, run, finding),
        )
    except InputError as refusal:
        return Prospect(refusal=refusal)


def calibration_prospect(tx: Transaction, spacecraft: Spacecraft, run: CalibrationRun) -> Prospect:
    try:
        fitted = usable_fit(spacecraft, run)
        return _only_once(
            tx,
            spacecraft,
            remedy_for_fit(tx, spacecraft, fitted, is_raw=not run.new_sections),
            f"{_ORIGIN}calibration/{run.id}",
            tai_from_datetime(fitted.check.start),
            lambda: eligibility.check_recent(tx, tai_from_datetime(fitted.check.end)),
        )
    except InputError as refusal:
        return Prospect(refusal=refusal)


def newest_fixes(spacecraft: Spacecraft) -> Select[CommandSequence]:
    own = select(CommandSequence).filter_by(spacecraft_id=spacecraft.id)
    return own.where(CommandSequence.origin.startswith(_ORIGIN)).order_by(CommandSequence.id.desc())


def notes_on(tx: Transaction, sequence: CommandSequence) -> list[str]:
    """What the approver of a fix should know, as it stood when the fix was drafted."""
    if not sequence.origin.startswith(_ORIGIN):
        return []
    drafting = select(AuditEntry).filter_by(action=_DRAFTED, subject=f"command_sequences/{sequence.id}")
    notes = entry.details["notes"] if (entry := tx.session.scalar(drafting)) else None
    return [str(note) for note in notes] if isinstance(notes, list) else []


def _draft(
    tx: Transaction,
    spacecraft: Spacecraft,
    prospect: Prospect,
    run: ArcRun,
    evidence: Callable[[], Finding | Check],
) -> FixRecord:
    if prospect.refusal:
        raise prospect.refusal
    sequence = prospect.sequence
    if sequence is None:
        sequence = draft(tx, spacecraft, prospect.steps, Terms(origin=prospect.origin))
        record(tx, _DRAFTED, sequence, notes=[*prospect.notes])
        shown = evidence()
        request_trial(tx, sequence, run, (tai_from_datetime(shown.start), tai_from_datetime(shown.end)))
    return FixRecord(sequence=SequenceRecord.model_validate(sequence), notes=prospect.notes)


def _only_once(
    tx: Transaction,
    spacecraft: Spacecraft,
    remedy: Remedy,
    origin: str,
    since_tai_s: float,
    check_standing: Callable[[], None],
) -> Prospect:
    """`since_tai_s` is when the evidence begins. Whatever has set the same thing since has overtaken it."""
    alike = _commands_like(tx, spacecraft, remedy.steps)
    overtaking = [command for command in alike if _may_act_after(command, since_tai_s)]
    if rival := next((command for command in overtaking if command.origin != origin), None):
        return Prospect(sequence=rival.sequence, refusal=_overtaken_by(rival))
    last = next((command.sequence for command in alike if _may_act_after(command, -math.inf)), None)
    if last and last.origin.startswith(_ORIGIN) and (rest := _left_undone(last)):
        note = f"These are the steps that sequence {last.id} left undone. Validate again once they have run."
        return Prospect(origin, rest, (note,))
    if overtaking:
        return Prospect(origin, notes=remedy.notes, sequence=overtaking[0].sequence)
    check_standing()
    if remedy.is_relative:
        _check_record(tx, spacecraft, remedy.steps, alike)
    return Prospect(origin, remedy.steps, remedy.notes)


def _commands_like(
    tx: Transaction, spacecraft: Spacecraft, steps: Sequence[Telecommand]
) -> Sequence[StoredCommand]:
    """All that set what these do, the newest first."""
    mission, names = mission_in_force(spacecraft), {step.name for step in steps}
    is_alike: ColumnElement[bool] = StoredCommand.name.in_(names)
    if mission.command_for(Action.ADJUST_CLOCK) in names:
        is_alike |= StoredCommand.action == Action.SET_TIME
    query = select(StoredCommand).filter_by(spacecraft_id=spacecraft.id).where(is_alike)
    return tx.session.scalars(query.order_by(StoredCommand.id.desc())).all()


def _may_act_after(command: StoredCommand, tai_s: float) -> bool:
    if command.state in STOPPED:
        return False
    return command.state in UNSENT or command.is_on_board or _latest_run_tai_s(command) >= tai_s


def _latest_run_tai_s(command: StoredCommand) -> float:
    return max([command.release_tai_s or 0.0, *(sending.tai_s for sending in command.sendings)])


def _overtaken_by(command: StoredCommand) -> ConflictError:
    named = f"command {command.id}, {command.name},"
    if not command.succeeded:
        return ConflictError(
            f"{named} sets the same thing, and is {command.state}; see it through or cancel it"
        )
    return ConflictError(
        f"{named} has set the same thing since this evidence began; "
        f"use only telemetry from after {format_utc(_latest_run_tai_s(command))}"
    )


def _left_undone(sequence: CommandSequence) -> list[Telecommand]:
    """With some of the voting sensors corrected and some not, a new estimate would fit none of them."""
    stopped = [command.telecommand for command in sequence.commands if command.state in STOPPED]
    is_over = all(command.succeeded or command.state in STOPPED for command in sequence.commands)
    return stopped if is_over else []


def _check_record(
    tx: Transaction, spacecraft: Spacecraft, steps: Sequence[Telecommand], alike: Sequence[StoredCommand]
) -> None:
    """That the settings on board are those on record: by their digest, or else by no command in doubt."""
    mission, state = mission_in_force(spacecraft), onboard_state(tx, spacecraft)
    onboard, readings = state.applied_to(mission), latest_readings(tx, spacecraft)
    for step in steps:
        command = mission.command(step.name)
        shown = [
            readings[name] for name, rule in command.verify.items() if rule == DIGEST and name in readings
        ]
        on_record = settings_digest(command, settings_in(onboard, command))
        in_doubt = any(one.name == step.name and one.id in state.in_doubt for one in alike)
        if shown[0] != on_record if shown else in_doubt:
            raise ConflictError(
                f"the calibration on board may not be the one on record, so nothing can be built on it; "
                f"send {step.name} with the values that it should have, and validate again"
            )
