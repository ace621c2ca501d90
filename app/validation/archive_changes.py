"""Validating the windows in which the archive has changed."""

from collections.abc import Mapping

import numpy as np

from app.archive.events import ClockRunsEnded, DecodingReplaced, RowsAdded, RowsMoved
from app.archive.models import Decoding, Stream
from app.database.store import Transaction
from app.spacecraft.service import mission_of
from app.validation.windows import signal_columns, validate_again, validate_overhangs, validate_times
from onboard_models.arrays import Floats


def validate_added(tx: Transaction, added: RowsAdded) -> None:
    validate_signals(tx, added.decoding, {stream: rows.tai_s for stream, rows in added.rows.items()})


def validate_moved(tx: Transaction, moved: RowsMoved) -> None:
    validate_signals(tx, moved.decoding, {moved.stream: moved.tai_s})


def validate_ended_runs(tx: Transaction, ended: ClockRunsEnded) -> None:
    validate_overhangs(tx, ended.decoding.spacecraft_id, ended.runs, soon=ended.decoding.is_live)


def validate_replacement(tx: Transaction, replaced: DecodingReplaced) -> None:
    validate_again(tx, replaced.decoding.spacecraft_id)


def validate_signals(tx: Transaction, decoding: Decoding, times: Mapping[Stream, Floats]) -> None:
    """Has the windows of these times validated, for the streams that hold anything that the twin reads."""
    signals = signal_columns(mission_of(decoding.revision).mission)
    if read := [tai_s for stream, tai_s in times.items() if not signals.isdisjoint(stream.dtypes)]:
        validate_times(tx, decoding.spacecraft_id, np.concatenate(read), soon=decoding.is_live)
