"""However an ordinary table was saved, it gives exactly the signals of the clean one."""

import io
import re
from datetime import datetime, timedelta, timezone

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from onboard_models.errors import InputError
from telemetry.input_file import InputFile
from telemetry.signals.extraction import extract_signals
from telemetry.signals.signal_map import SignalMap
from telemetry.tables import delimited
from telemetry.tables.reading import read_table

CLEAN = """\
time,mag_x_nT,mag_y_nT,mag_z_nT,gyro_x_dps,gyro_y_dps,gyro_z_dps,q_w,q_x,q_y,q_z,sun_x,sun_y,sun_z
2026-03-21T18:00:00Z,21000,-950,30500,4.65,-0.25,1.125,0.5,0.5,-0.5,0.5,0.6,0.8,0.0
2026-03-21T18:00:02Z,21100,-900,30400,4.75,-0.5,1.25,0.6,0.0,-0.8,0.0,,,
2026-03-21T18:00:04Z,21200,-850,30300,4.85,-0.75,1.375,0.0,0.28,0.96,0.0,,,
2026-03-21T18:00:06Z,21300,-800,30200,4.95,-1.0,1.125,0.36,0.48,0.0,-0.8,,,
2026-03-21T18:00:08Z,21400,-750,30100,5.05,-1.25,1.625,0.8,0.0,0.0,0.6,0.0,-0.6,0.8
"""
HEADER, *LINES = CLEAN.splitlines()
NAMES = HEADER.split(",")
ROWS = [line.split(",") for line in LINES]
MOMENTS = [datetime.fromisoformat(row[0]) for row in ROWS]


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def with_times(write):
    return text_of(
        [NAMES, *([write(moment), *row[1:]] for moment, row in zip(MOMENTS, ROWS, strict=True))], ";"
    )


def with_cells(columns, write, delimiter=","):
    rows = [
        [write(c) if c and n.startswith(columns) else c for n, c in zip(NAMES, r, strict=True)] for r in ROWS
    ]
    return text_of([NAMES, *rows], delimiter)


def typed_rows():
    return [
        [m.replace(tzinfo=None), *(float(c) if c else None for c in r[1:])]
        for m, r in zip(MOMENTS, ROWS, strict=True)
    ]


def as_workbook():
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet("Pass 12")
    for row in [["Pass 12"], [], NAMES, *typed_rows()]:
        sheet.append(row)
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def as_parquet():
    columns = dict(zip(NAMES, zip(*typed_rows(), strict=True), strict=True))
    columns["time"] = pa.array(MOMENTS, pa.timestamp("ns", "Asia/Tokyo"))
    pyarrow.parquet.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


GERMAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": with_cells("gyro", lambda cell: f"{cell} °/s").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "no final line break": CLEAN.rstrip(),
    "semicolon": "sep=;\n" + CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "decimal commas and grouped thousands": re.sub(r";(\d\d)(\d{3})", r";\1.\2", GERMAN),
    "quoted decimal commas": with_cells(("gyro", "q", "sun"), lambda cell: f'"{cell.replace(".", ",")}"'),
    "grouped thousands": with_cells("mag", lambda cell: f'"{int(cell):,}"'),
    "typographic minus": with_cells(("mag", "q"), lambda cell: cell.replace("-", "\N{MINUS SIGN}")),
    "exponents": with_cells(("mag", "gyro"), lambda cell: f"{float(cell):+.5E}"),
    "xlsx": as_workbook(),
    "parquet": as_parquet(),
    "header case and padding": text_of([[f" {name.upper()}  " for name in NAMES], *ROWS]),
    "padded cells": CLEAN.replace(",", " , "),
    "all quoted": text_of([[f'"{cell}"' for cell in row] for row in [NAMES, *ROWS]]),
    "title and comments": "Pass 12, station A\n# time, in UTC\n\n" + CLEAN + "# end\n",
    "header as a comment below a decoy": "# Parameters:\nq_w,q_x,q_y,q_z\n5,5,5,5\n# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n" + "," * 13 + "\n  \n"),
    "row commented out": CLEAN + "#" + LINES[0].replace("18:", "19:") + "\n",
    "header repeated": text_of([NAMES, *ROWS[:2], NAMES, *ROWS[2:]]),
    "trailing delimiter": HEADER + "\n" + "".join(f"{line},\n" for line in LINES),
    "empty last cells left off": CLEAN.replace(",,,\n", "\n"),
    "unknown columns": text_of(
        [["id", *NAMES, "remark"], *(["a", *row, '"two, on\nlines"'] for row in ROWS)]
    ),
    "columns in another order": text_of([row[::-1] for row in [NAMES, *ROWS]]),
    "words for no reading": CLEAN.replace(",,,", ",NaN,null,N/A"),
    "zeros in eclipse": CLEAN.replace(",,,", ",0,0,0"),
    "units in cells": with_cells("gyro", lambda cell: f"{cell} °/s").replace("_dps", ""),
    "units in the header": CLEAN.replace("_nT", " [nT]").replace("_dps", " (deg/s)"),
    "units below the header": text_of([NAMES, ["UTC", *["nT"] * 3, *["deg/s"] * 3, *["-"] * 7], *ROWS]),
    "units scaled cell by cell": CLEAN.replace(",21000,", ",21 µT,")
    .replace(",21100,", ",21100 nT,")
    .replace(",21200,", ",21200 nT,"),
    "time with an offset": with_times(lambda m: m.astimezone(timezone(-timedelta(hours=3.5))).isoformat()),
    "time with a space": with_times(lambda m: f"{m:%Y-%m-%d %H:%M:%S}.000"),
    "time to the nanosecond": with_times(lambda m: f"{m:%Y-%m-%d %H:%M:%S}.000000000 UTC"),
    "unix s": with_times(lambda m: f"{m.timestamp():.0f}"),
    "unix ms": with_times(lambda m: f"{m.timestamp():.0f}000"),
    "unix us": with_times(lambda m: f"{m.timestamp():.0f}000000"),
    "unix ns": with_times(lambda m: f"{m.timestamp():.0f}000000000"),
    "day first": with_times(lambda m: f"{m:%d.%m.%Y %H:%M:%S}"),
    "month first": with_times(lambda m: f"{m:%m/%d/%Y %I:%M:%S} PM"),
    "month by name": with_times(lambda m: m.ctime()),
    "day of year": with_times(lambda m: f"{m:%Y-%jT%H:%M:%S}"),
    "compact time": with_times(lambda m: f"{m:%Y%m%d%H%M%S}"),
    "date and time apart": "Date;" + with_times(lambda m: f"{m:%Y-%m-%d;%H:%M:%S}"),
    "unsorted": text_of([NAMES, *ROWS[::-1]]),
    "repeated": text_of([NAMES, *ROWS, *ROWS[1:3]]),
    "quaternion negated": with_cells("q_", lambda cell: str(-float(cell))),
}


def signals_of(*contents):
    files = [InputFile("a", c.encode() if isinstance(c, str) else c) for c in contents]
    return extract_signals([read_table(file, SignalMap()) for file in files], SignalMap())


def assert_as_clean(signals):
    clean = signals_of(CLEAN)
    assert list(signals.sensors) == ["magnetometer", "sun_sensor", "gyro"]
    np.testing.assert_array_equal(signals.tai_s, clean.tai_s)
    np.testing.assert_array_equal(signals.attitude.q, clean.attitude.q)
    for name, readings in clean.sensors.items():
        np.testing.assert_array_equal(signals.sensors[name].tai_s, readings.tai_s)
        np.testing.assert_array_equal(signals.sensors[name].values, readings.values)
    assert {record.reason for record in signals.set_aside} <= {"repeated_row", "not_a_number"}
    assert signals.notes == ()


def test_the_clean_table_is_read_as_written():
    signals = signals_of(CLEAN)
    assert signals.tai_s.tolist() == [moment.timestamp() + 37 for moment in MOMENTS]
    assert signals.sensors["magnetometer"].values[1].tolist() == [21100, -900, 30400]
    assert np.degrees(signals.sensors["gyro"].values[0]) == pytest.approx([4.65, -0.25, 1.125])
    assert signals.sensors["sun_sensor"].values.tolist() == [[0.6, 0.8, 0.0], [0.0, -0.6, 0.8]]
    assert signals.attitude.q[0].tolist() == [0.5, 0.5, -0.5, 0.5]
    assert signals.set_aside == ()


@pytest.mark.parametrize("name", VARIANTS)
def test_variant(name):
    assert_as_clean(signals_of(VARIANTS[name]))


@pytest.mark.parametrize(
    "name", ["crlf", "decimal commas", "unknown columns", "header repeated", "unix ms", "day first"]
)
def test_where_blocks_end_does_not_matter(name, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 50)
    assert_as_clean(signals_of(VARIANTS[name]))


@pytest.mark.parametrize("piece_bytes", [1, 37])
def test_where_the_pieces_of_a_long_file_end_does_not_matter(piece_bytes, monkeypatch):
    monkeypatch.setattr("telemetry.text._BLOCK_BYTES", piece_bytes)
    for variant in VARIANTS.values():
        assert_as_clean(signals_of(variant))


def test_a_long_file_is_read_from_its_disk_as_it_was_when_named(tmp_path, monkeypatch):
    monkeypatch.setattr("telemetry.input_file.LEFT_ON_DISK_BYTES", 10)
    path = tmp_path / "log.csv"
    path.write_text(CLEAN)
    file = InputFile.read(path)
    with path.open("a") as log:
        log.write(LINES[0].replace("18:00", "19:00") + "\n")
    table = read_table(file, SignalMap())
    assert_as_clean(extract_signals([table], SignalMap(), use_up=True))
    assert not table.columns

    path.write_text(HEADER)
    with pytest.raises(InputError, match="changed while it was being read"):
        read_table(file, SignalMap())
    path.unlink()
    with pytest.raises(InputError, match="cannot be read: No such file"):
        read_table(file, SignalMap())


def test_one_signal_a_file():
    groups = [(1, 4), (4, 7), (7, 11), (11, 14)]
    assert_as_clean(signals_of(*(text_of([[r[0], *r[a:b]] for r in [NAMES, *ROWS]]) for a, b in groups)))


def test_one_axis_a_file():
    assert_as_clean(signals_of(*(text_of([[r[0], r[k]] for r in [NAMES, *ROWS]]) for k in range(1, 14))))


def test_overlapping_files_in_any_order():
    assert_as_clean(signals_of(text_of([NAMES, *ROWS[2:]]), text_of([NAMES, *ROWS[:3]])))
