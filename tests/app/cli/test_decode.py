import csv
import json
import struct
import subprocess
from datetime import UTC, datetime

import pyarrow.parquet
import pytest

from onboard_models.protocol.ccsds import Ccsds
from tests.app.processes import GROUNDTRUTH

MISSION = """
framing: {ccsds: {}}
clock: {reading: t, epoch: unix}
packets:
  power:
    apid: 1
    fields:
      t: u32
      volts: {type: u8, formula: raw / 10, unit: V}
      mode: {type: u8, enum: {0: off, 1: on}}
      level: f32
      pair: {type: i8, length: 2}
  note:
    apid: 2
    fields:
      time: u8
      volts: {type: bytes, length: 1}
      text: {type: string, length: rest}
"""
POWER = Ccsds().packet(1, 0, struct.pack(">IBBfbb", 1_773_144_000, 74, 1, float("nan"), -1, 2))


def note(text):
    return Ccsds().packet(2, 0, b"\7\xab" + text.encode())


@pytest.fixture
def decode(groundtruth, tmp_path):
    (tmp_path / "sat.yaml").write_text(MISSION)

    def run(content, *options):
        (tmp_path / "pass.bin").write_bytes(content)
        return groundtruth("decode", tmp_path / "pass.bin", "--mission", tmp_path / "sat.yaml", *options)

    return run


def test_strict_json_lines_in_file_order(decode):
    run = decode(note("a\x1b\n") + POWER + note("b"))
    assert (run.status, run.stderr) == (0, "")
    assert [json.loads(line, parse_constant=pytest.fail) for line in run.stdout.splitlines()] == [
        {"packet": "note", "time": None, "values": {"time": 7, "volts": "ab", "text": "a\x1b\n"}},
        {
            "packet": "power",
            "time": "2026-03-10T12:00:00.000000Z",
            "values": {"t": 1_773_144_000, "volts": 7.4, "mode": "on", "level": None, "pair": [-1, 2]},
        },
        {"packet": "note", "time": None, "values": {"time": 7, "volts": "ab", "text": "b"}},
    ]


def test_raw_values(decode):
    values = json.loads(decode(POWER, "--raw").stdout)["values"]
    assert (values["volts"], values["mode"]) == (74, 1)


def test_losses_go_to_standard_error_with_their_place(decode):
    run = decode(POWER + b"\xff" * 5 + POWER + Ccsds().packet(9, 0, b"?") + POWER + POWER[:10])
    assert (run.status, len(run.stdout.splitlines())) == (0, 3)
    for expected in (
        "offset 18: 5 bytes skipped",
        "offset 41: frame rejected",
        "offset 66: 10 bytes skipped",
    ):
        assert f"pass.bin, {expected}" in run.stderr
    assert "line 2: not a line such as" in decode(f"{POWER.hex()}\nabc\n".encode()).stderr


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", 'a;"=1'])
def test_text_is_never_a_spreadsheet_formula(decode, tmp_path, text):
    decode(note(text), "--out", tmp_path / "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert row["text"].endswith(text[-1])
    assert not any(cell.lstrip(' \t\r"').startswith(tuple("=+-@")) for cell in row["text"].split(";"))


def test_a_table_has_a_row_a_packet_and_keeps_clashing_names_apart(decode, tmp_path):
    assert decode(note("=x") + POWER, "--out", tmp_path / "out.parquet").stdout == ""
    table = pyarrow.parquet.read_table(tmp_path / "out.parquet")
    filled = [{name: cell for name, cell in row.items() if cell is not None} for row in table.to_pylist()]
    noon = datetime(2026, 3, 10, 12, tzinfo=UTC)
    assert filled == [
        {"packet": "note", "note.time": 7, "note.volts": "ab", "text": "=x"},
        {
            "time": noon,
            "packet": "power",
            "t": 1_773_144_000,
            "volts": 7.4,
            "mode": "on",
            "pair[0]": -1,
            "pair[1]": 2,
        },
    ]
    assert table.schema.field("volts").metadata == {b"unit": b"V"}


def test_the_wrong_definitions_get_one_message_and_change_no_file(decode, tmp_path):
    (tmp_path / "out.csv").write_text("kept")
    run = decode(Ccsds().packet(9, 0, b"?") * 50, "--out", tmp_path / "out.csv")
    assert (run.status, run.stderr.count("\n"), (tmp_path / "out.csv").read_text()) == (2, 1, "kept")
    assert "pass.bin, offset 0" in run.stderr
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--xtce", "a.xml"], "in one way"),
        (["--out", "a.txt"], ".csv, .parquet"),
        (["missing.bin"], "cannot be read"),
    ],
)
def test_bad_arguments_are_refused_before_any_output(decode, options, message):
    run = decode(POWER, *options)
    assert (run.status, run.stdout) == (2, "")
    assert message in run.stderr


def test_a_closed_pipe_is_no_error(tmp_path):
    (tmp_path / "sat.yaml").write_text(MISSION)
    (tmp_path / "pass.bin").write_bytes(POWER * 20_000)
    command = [*GROUNDTRUTH, "decode", tmp_path / "pass.bin"]
    with subprocess.Popen(
        [*command, "--mission", tmp_path / "sat.yaml"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_packets_of_any_length_behind_a_recorders_prefix_are_all_kept(decode):
    texts = ["a" * size for size in (5, 3000, 40, 7)]
    packets = [Ccsds().packet(2, k, b"\7\xab" + text.encode()) for k, text in enumerate(texts)]
    lines = decode(b"".join(b"\x60\xf0\x60\x60" + packet for packet in packets)).stdout.splitlines()
    assert [json.loads(line)["values"]["text"] for line in lines] == texts


def test_a_wild_clock_reading_spoils_no_other_time(groundtruth, tmp_path):
    mission, frames = tmp_path / "mission.yaml", tmp_path / "frames.txt"
    mission.write_text("clock: {reading: t}\npackets: {hk: {fields: {t: i64}}}")
    readings = (100, -99 * 10**9, 99 * 10**9)
    frames.write_text(
        "".join(f"2026-03-10 12:0{k}:00|{struct.pack('>q', t).hex()}\n" for k, t in enumerate(readings))
    )
    result = groundtruth("decode", frames, "--mission", mission)
    assert json.loads(result.stdout.splitlines()[0])["time"] == "2026-03-10T12:00:00.000000Z"
    assert "Clock:" not in result.stderr
