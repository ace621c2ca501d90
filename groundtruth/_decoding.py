"""From files of frames to values."""

import io
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from app.offline.decoding import open_recordings, write_values
from app.reports.page import render_table_page
from app.reports.wording import counted
from groundtruth import _inputs as inputs
from groundtruth._results import Result
from telemetry.decoding.recordings import Recordings
from telemetry.frames.formats import FrameFormat

_SHOWN_NOTES = 20


class Decoding(Result):
    """Decoded packets. It saves as .csv or .parquet."""

    _EXTENSIONS = (".csv", ".parquet")
    _HEIGHT_PX = 400

    def __init__(self, recordings: Recordings, raw: bool) -> None:
        file, notes = io.BytesIO(), list[str]()
        write_values(recordings, file, notes.append, as_csv=False, raw=raw)
        self.table: pa.Table = parquet.read_table(pa.BufferReader(file.getvalue()))
        """One row a packet, in file order: `time`, `packet`, and a column for each parameter."""
        self.notes: tuple[str, ...] = tuple(notes)
        """What gave no values, and why."""
        self._recordings, self._raw = recordings, raw

    def __len__(self) -> int:
        return len(self.table)

    def _render(self, extension: str) -> bytes:
        if extension == ".html":
            counts = pc.value_counts(self.table["packet"]).to_pylist()
            rows = [["Packet", "Decoded"], *([one["values"], f"{one['counts']:,}"] for one in counts)]
            return render_table_page("Decoded packets", self._lead, rows, self.notes[-_SHOWN_NOTES:])
        file = io.BytesIO()
        write_values(self._recordings, file, lambda _: None, as_csv=extension == ".csv", raw=self._raw)
        return file.getvalue()

    @property
    def _lead(self) -> str:
        parameters = counted(self.table.num_columns - 2, "parameter")
        return f"{counted(len(self), 'packet')}, {parameters}, {counted(len(self.notes), 'note')}"

    def __repr__(self) -> str:
        return f"<Decoding: {self._lead}>"


def decode(
    files: inputs.FilePath | Sequence[inputs.FilePath],
    *,
    mission: inputs.FilePath | None = None,
    xtce: inputs.FilePath | None = None,
    raw: bool = False,
    frame_format: str | None = None,
) -> Decoding:
    """Decodes frames by a mission's packets or an XTCE file, as `groundtruth decode` does."""
    recordings = open_recordings(
        [inputs.path_of(path, "files") for path in inputs.each_of(files, "files")],
        None if mission is None else inputs.name_of(mission, "mission"),
        None if xtce is None else inputs.path_of(xtce, "xtce"),
        inputs.one_of(FrameFormat, frame_format, "frame_format") if frame_format else None,
    )
    return Decoding(recordings, raw)
