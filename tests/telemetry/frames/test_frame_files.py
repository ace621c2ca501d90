import gzip
import io
import tracemalloc

import numpy as np
import pytest

from onboard_models.errors import InputError
from onboard_models.protocol.ccsds import Ccsds
from onboard_models.protocol.deframing import Fault
from onboard_models.timescales import parse_utc
from telemetry.decoding.decoder import decode_frames
from telemetry.decoding.loading import load_dictionary
from telemetry.downlink import Downlink
from telemetry.frames.detection import holds_frames
from telemetry.frames.formats import FrameFormat
from telemetry.frames.reading import read_frames
from tests.telemetry.frames.samples import FRAMES, PACKETS, RADIO, SPACE, TIMED, UNTIMED, frames_line

BARE = load_dictionary(Downlink(packets={"hk": {"fields": {"x": "u32"}}}))
NOON = parse_utc("2026-03-10T12:00:00Z")


def read(content, dictionary=SPACE, **options):
    batches = list(read_frames(io.BytesIO(content), "file", dictionary, **options))
    return (
        [frame for batch in batches for frame in batch.frames()],
        np.concatenate([batch.received_tai_s for batch in batches]) - NOON,
        [discard for batch in batches for discard in batch.discards],
    )


@pytest.mark.parametrize("block_bytes", [3, 2**20])
@pytest.mark.parametrize("name", UNTIMED | TIMED)
def test_each_format_is_told_by_content(name, block_bytes):
    frames, received_s, discards = read((UNTIMED | TIMED)[name], block_bytes=block_bytes)
    assert (frames, discards) == (PACKETS, [])
    np.testing.assert_equal(received_s, np.arange(5) if name in TIMED else np.nan)


def test_kiss_that_begins_inside_a_frame_is_not_taken_for_raw():
    frames, _, discards = read(UNTIMED["kiss"][4:])
    assert frames == PACKETS[1:]
    assert [discard.offset for discard in discards] == [0]


def test_raw_ax25_frames_and_bare_records():
    assert read(b"".join(FRAMES), RADIO)[0] == FRAMES
    frames, _, (cut,) = read(bytes(range(10)), BARE)
    assert (len(frames), cut.offset, cut.reason) == (2, 8, Fault.TRUNCATED)


def test_the_format_can_be_forced():
    assert read(b"abcdef01", BARE)[0] == [b"\xab\xcd\xef\x01"]
    assert read(b"abcdef01", BARE, file_format=FrameFormat.RAW)[0] == [b"abcd", b"ef01"]


def test_bad_lines_are_reported_by_number():
    damaged = FRAMES[1][:-3] + b"?" + FRAMES[1][-2:]
    text = [
        frames_line(0, FRAMES[0]),
        frames_line(1, damaged),
        "hello",
        frames_line(2, FRAMES[2]).replace(",D,", ",U,"),
    ]
    frames, _, discards = read(
        "\n".join([*text, frames_line(3, FRAMES[3]), frames_line(4, FRAMES[4])[:-3]]).encode(), RADIO
    )
    assert frames == [FRAMES[0], FRAMES[3]]
    assert [(d.line, d.reason) for d in discards] == [
        (2, "bad_crc"),
        (3, "bad_line"),
        (4, "not_telemetry"),
        (6, "bad_line"),
    ]


@pytest.mark.parametrize(
    "content", [b"", b"time,q_w\n2026-03-10T12:00:00Z,1.0\n", gzip.compress(UNTIMED["raw"])]
)
def test_a_file_with_no_frames_is_refused(content):
    with pytest.raises(InputError, match=r"^file: (is empty|holds no frames)"):
        read(content)


def test_offsets_count_from_the_start_of_the_file_across_blocks():
    good = b"".join(PACKETS) * 12_000
    frames, _, discards = read(good + b"\xff" * 9 + good + PACKETS[0][:7], block_bytes=100_000)
    assert len(frames) == 120_000
    assert [(d.offset, len(d.data)) for d in discards] == [(len(good), 9), (2 * len(good) + 9, 7)]


def test_ten_times_the_file_takes_no_more_than_twice_the_memory():
    packets = {"hk": {"apid": 5, "fields": {"x": {"type": "u32", "length": 100}}}}
    dictionary = load_dictionary(Downlink(framing={"ccsds": {}}, packets=packets))

    def peak_bytes(repeats):
        stream = io.BytesIO(Ccsds().packet(5, 0, bytes(400)) * repeats)
        tracemalloc.start()
        for batch in read_frames(stream, "file", dictionary, block_bytes=2**19):
            decode_frames(dictionary, batch)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(40_000) < 2 * peak_bytes(4_000)


def test_packets_of_plain_text_are_still_binary():
    packets = [Ccsds().packet(5, k, b"all is well " * 40) for k in range(3)]
    assert read(b"".join(packets))[0] == packets


def test_a_table_of_digits_is_told_from_hex_by_its_header():
    rows = b"1773144000,12,34\n" * 9
    assert holds_frames(rows, SPACE, ["mag_x"])
    assert not holds_frames(b"time,MAG_X,mag_y\n" + rows, SPACE, ["mag_x"])
