import random

import pytest

from app.missions.loading import load_mission
from onboard_models.errors import InputError
from telecommands.firmware.reading import read_image
from tests.telecommands.firmware.images import binfile, elf, intel, stripped_elf

FLASH, APPLICATION = 0x0800_0000, 0x0800_8000
ROOM = 524_288 - 32_768 - 2048
DATA = random.Random(1).randbytes(700)


@pytest.fixture(scope="module")
def ttu100():
    return load_mission("ttu100").mission


HEX = binfile((APPLICATION, DATA)).as_ihex()
SREC = binfile((APPLICATION, DATA)).as_srec()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.bin", DATA),
        ("a.hex", HEX.encode()),
        ("misnamed.bin", HEX.encode()),
        ("a.txt", HEX.lower().replace("\n", " \r\n\r\n").encode("utf-8-sig") + b"\x1a"),
        ("a.HEX", ("# built today\n" + HEX).encode("utf-16")),
        ("a.s37", SREC.encode()),
        ("a.axf", elf(APPLICATION, DATA)),
        ("stripped.elf", stripped_elf(APPLICATION, DATA)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_format_gives_the_same_image(ttu100, name, content):
    image = read_image(ttu100, name, content)
    assert (image.target, image.data, image.notes) == ("adcs", DATA, ())


def test_gaps_are_filled_and_told(ttu100):
    content = binfile((APPLICATION + 2, b"ab"), (APPLICATION + 7, b"c")).as_ihex().encode()
    image = read_image(ttu100, "a.hex", content)
    assert image.data == b"\xff\xffab\xff\xff\xffc"
    assert "begins at 0x8008002" in image.notes[0]
    assert image.notes[1] == "5 bytes of gaps are filled with 0xff."


def test_a_segment_record_counts_in_paragraphs():
    content = intel((0, 0, b"a"), (2, 0, b"\x10\x00"), (0, 4, b"b"), (1, 0, b""))
    data = read_image(load_mission("move2").mission, "a.hex", content).data
    assert (len(data), data[0x10004:]) == (0x10005, b"b")


def test_with_no_published_address_the_image_begins_at_its_lowest():
    assert read_image(load_mission("pwsat2-flight").mission, "a.hex", HEX.encode()).data == DATA


def test_an_image_may_fill_all_the_room(ttu100):
    assert len(read_image(ttu100, "a.bin", bytes(ROOM)).data) == ROOM


LINES, UPPER = HEX.splitlines(keepends=True), (4, 0, b"\x08\x00")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.hex", binfile((FLASH, DATA)).as_ihex(), "line 2: .* overlaps the bootloader"),
        ("a.elf", elf(APPLICATION - 4, DATA), "overlaps the bootloader"),
        ("a.bin", bytes(ROOM + 1), "too large"),
        ("a.hex", binfile((APPLICATION + ROOM, b"x")).as_ihex(), "too large"),
        ("a.hex", binfile((APPLICATION, DATA), (0xFFFF_0000, b"x")).as_ihex(), "outside the flash"),
        ("a.hex", binfile((0, DATA)).as_ihex(), "outside the flash"),
        ("a.hex", HEX.replace(DATA[40:44].hex().upper(), "00000000"), "line 3: this has a wrong checksum"),
        ("a.bin", HEX.replace(LINES[0], LINES[0][:9] + "\n"), "line 1: this is not a whole record"),
        ("a.hex", "".join(LINES[:-1]), "no end record"),
        ("a.hex", HEX + HEX, "follows the end record"),
        ("a.hex", intel(UPPER, (0, 0x8000, b"ab"), (0, 0x8001, b"c"), (1, 0, b"")), "line 3: .*other data"),
        ("a.hex", intel((2, 0, b"\x10\x00"), (0, 0xFFFF, b"ab"), (1, 0, b"")), "64 KB segment"),
        ("a.hex", intel((1, 0, b"")), "no data"),
        ("a.hex", DATA, "not a whole record"),
        ("a.srec", "".join(SREC.splitlines(keepends=True)[:-1]), "no end record"),
        ("a.srec", "".join(SREC.splitlines(keepends=True)[1:]), "counts 22 data records, and there are 21"),
        ("a.elf", elf(APPLICATION, DATA)[:500], "damaged"),
        ("a.elf", stripped_elf(APPLICATION, DATA)[:500], "cut short"),
        ("a.zip", b"PK\x03\x04" + DATA, "name it .bin"),
        ("a.bin", b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_bad_image_is_refused(ttu100, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_image(ttu100, name, content.encode() if isinstance(content, str) else content)
