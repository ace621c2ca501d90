"""Damaged copies of a valid file of each format give a result or an `InputError`, and nothing else.

`--effort` multiplies the number of copies.
"""

import io
import random
import re
import signal
import zipfile
from contextlib import contextmanager, suppress

import numpy as np
import openpyxl
import pytest
from pyarrow import csv, parquet

from app.missions.loading import load_mission, parse_mission
from onboard_models.errors import InputError
from onboard_models.protocol import kiss
from onboard_models.protocol.formula import parse_formula
from telemetry.decoding.decoder import decode_frames
from telemetry.decoding.loading import load_dictionary, xtce_dictionary
from telemetry.elements.reading import read_elements
from telemetry.elements.tle import format_tle
from telemetry.frames.reading import read_frames
from telemetry.input_file import InputFile
from telemetry.signals.extraction import extract_signals
from telemetry.signals.signal_map import SignalMap
from telemetry.tables.reading import read_table
from tests.app.probe import Probe
from tests.telemetry.decoding import xtce
from tests.telemetry.elements import omm
from tests.telemetry.frames import samples as frames

WATCHDOG_CPU_S = 60
NUMBERS = b"0 -1 1 7 64 65 0.5 1e-320 1e308 1e999 nan -inf 4294967296 18446744073709551616 0001 9999".split()
JUNK = [
    *(bytes([byte]) for byte in b"\0\xff\xc0\xdb\r\n\t ,;:|\"'`#&*<>[]{}()-+.=\\"),
    *(
        text.encode()
        for text in ("²", "٣", "\u2028", "\ufeff", "\\ud800", "&#0;", "null", "true", "[]", "{}")
    ),
    *(run * 3000 for run in (b"9", b" ", b"[", b"(", b"-", b"<a>")),
    b"9" * 5000,
]


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 4, 40])
        words = list(re.finditer(rb"\w+", content)) or [re.match(b"", content)]
        numbers = list(re.finditer(rb"\d+(\.\d+)?", content)) or words
        lines = list(re.finditer(rb"<[^<]*|[^<\n]+\n?", content)) or words
        (start, end), new = rng.choice(
            [
                ((start, end), rng.choice(JUNK)),
                ((start, start + 1), rng.randbytes(1)),
                ((start, rng.choice([end, len(content)])), b""),
                (rng.choice(numbers).span(), rng.choice(NUMBERS)),
                (rng.choice(numbers).span(), rng.choice(NUMBERS + JUNK)),
                (rng.choice(words).span(), rng.choice(words)[0]),
                (rng.choice(lines).span(), rng.choice(lines)[0] * rng.randrange(3)),
            ]
        )
        content = content[:start] + new + content[end:]
    return content


def damaged_inside(archive, rng):
    """Damage from outside would only ever break a zip's checksums."""
    with zipfile.ZipFile(io.BytesIO(archive)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        chosen = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == chosen else old.read(name))
    return packed.getvalue()


@contextmanager
def watchdog():
    """It counts the processor's time, so a busy machine does not trip it."""
    earlier = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("the reader hangs"))
    signal.setitimer(signal.ITIMER_PROF, WATCHDOG_CPU_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)


def decode(dictionary, content):
    return [decode_frames(dictionary, batch) for batch in read_frames(io.BytesIO(content), "f", dictionary)]


def space_packets(content):
    return decode(frames.SPACE, content)


def radio_frames(content):
    return decode(frames.RADIO, content)


def table(content):
    return extract_signals([read_table(InputFile("f", content), SignalMap())], SignalMap())


def elements(content):
    return read_elements(InputFile("f", content))


def formula(content):
    parsed = parse_formula(content.decode(errors="replace"))
    return parsed(dict.fromkeys(parsed.names, np.array([-1.0, 0.0, 1e300])))


def mission(content):
    read = parse_mission(InputFile("f", content)).mission
    return decode(load_dictionary(read), frames.UNTIMED["kiss"]) if read.has_packets else read


def definitions(content):
    return decode(xtce_dictionary(InputFile("f", content)), kiss.frame(xtce.stream([b"\1\2\3\4\5\6"])))


def as_text(time):
    header, row = "time,q_w,q_x,q_y,q_z,mag_x_nT,mag_y_nT,mag_z_nT", ",0.5,0.5,0.5,0.5,21000,-3e3,40.25"
    return "".join(f"{line}\n" for line in [header, *(time.format(k) + row for k in range(5))]).encode()


def as_workbook(text):
    book = openpyxl.Workbook()
    for row in [
        text.decode().split()[0].split(","),
        *map(dict.values, csv.read_csv(io.BytesIO(text)).to_pylist()),
    ]:
        book.active.append(list(row))
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_parquet(text):
    parquet.write_table(
        csv.read_csv(io.BytesIO(text)), file := io.BytesIO(), compression="none", store_schema=False
    )
    return file.getvalue()


def as_xtce():
    points = '<SplinePoint raw="0" calibrated="1"/><SplinePoint raw="255" calibrated="4.5"/>'
    labels = '<EnumerationList><Enumeration value="1" label="on"/></EnumerationList>'
    size = (
        '<DynamicValue><ParameterInstanceRef parameterRef="n"/><LinearAdjustment slope="8"/></DynamicValue>'
    )
    blob = f"<BinaryDataEncoding><SizeInBits>{size}</SizeInBits></BinaryDataEncoding>"
    term = '<Term coefficient="0.5" exponent="2"/>'
    return xtce.document(
        {
            "n": xtce.integer(),
            "volts": xtce.calibrated(f"<PolynomialCalibrator>{term}</PolynomialCalibrator>"),
            "heat": xtce.calibrated(f"<SplineCalibrator>{points}</SplineCalibrator>"),
            "state": xtce.integer(kind="Enumerated", after=labels),
            "blob": f'<BinaryParameterType name="NAME">{blob}</BinaryParameterType>',
        }
    )


def bundled(name):
    return re.sub(r"(?m)^ *#.*\n", "", load_mission(name).text).encode()


ISO = as_text("2026-03-10T06:00:0{}.5")
ELEMENTS = omm.VALUES | {"NORAD_CAT_ID": 99999}
SAMPLES = {
    **{
        f"frames, {name}": (space_packets, 40, each) for name, each in (frames.UNTIMED | frames.TIMED).items()
    },
    "frames, AX.25": (radio_frames, 60, b"".join(map(kiss.frame, frames.FRAMES))),
    "table, ISO times": (table, 60, ISO),
    "table, Unix times": (table, 60, as_text("177400000{}")),
    "table, European": (table, 60, as_text("25/03/2026 06:00:0{}").replace(b",", b";").replace(b".", b",")),
    "table, xlsx": (table, 20, as_workbook(ISO)),
    "table, Parquet": (table, 60, as_parquet(ISO)),
    "elements, TLE": (
        elements,
        200,
        "\n".join(format_tle(*elements(omm.as_kvn(ELEMENTS).encode()))).encode(),
    ),
    **{
        f"elements, {layout.__name__}": (elements, 100, layout(ELEMENTS).encode())
        for layout in (omm.as_json, omm.as_xml, omm.as_kvn, omm.as_csv)
    },
    "formula": (formula, 400, b"max(raw, 2) ** -0.5 % 3 if 0 < `a b` <= 1e3 and not x else log(raw // 0x10)"),
    "mission, packets": (mission, 100, Probe.MISSION.encode()),
    **{f"mission, {name}": (mission, 15, bundled(name)) for name in ("lightsail2", "soci", "ttu100")},
    "XTCE": (definitions, 80, as_xtce()),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_result_or_a_refusal(name, effort, tmp_path):
    read, copies, sample = SAMPLES[name]
    read(sample)
    damage = damaged_inside if "xlsx" in name else damaged
    for number in range(copies * effort):
        content = damage(sample, random.Random(f"{name} {number}"))
        try:
            with watchdog(), suppress(InputError):
                read(content)
        except BaseException as error:
            (tmp_path / "input").write_bytes(content)
            error.add_note(f"Copy {number}, kept as {tmp_path / 'input'}")
            raise
