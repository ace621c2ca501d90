"""Five packets, in each format of frame file that is read."""

import base64

from onboard_models.protocol import kiss
from onboard_models.protocol.ax25 import Ax25
from onboard_models.protocol.ccsds import Ccsds
from telemetry.decoding.loading import load_dictionary
from telemetry.downlink import Downlink

SPACE = load_dictionary(Downlink(framing={"ccsds": {}}, packets={"hk": {"apid": 5, "fields": {"x": "u32"}}}))
RADIO = load_dictionary(Downlink(framing={"ax25": {}}, packets={"hk": {"fields": {"x": "u32"}}}))
PACKETS = [Ccsds().packet(5, k, bytes([0xC0, 0, 0xDB, k])) for k in range(5)]
FRAMES = [Ax25().frame(packet[6:], "SAT", "CQ") for packet in PACKETS]


def lines(pattern, ending="\n"):
    return ending.join(pattern(k, frame) for k, frame in enumerate(PACKETS))


def frames_line(k, frame):
    return f"2026-03-10_12:00:0{k}:000000,D,{base64.b64encode(frame).decode()}"


UNTIMED = {
    "raw": b"".join(PACKETS),
    "kiss": b"".join(map(kiss.frame, PACKETS)),
    "hex": lines(lambda _, p: p.hex()).encode(),
    "spaced hex, CRLF, mark": (
        "# pass 4\r\n\r\n" + lines(lambda _, p: p.hex(" ").upper(), ending="\r\n")
    ).encode("utf-8-sig"),
    "0x hex, CR": lines(lambda _, p: ", ".join(f"0x{b:02x}" for b in p), ending="\r").encode(),
    "hex after a crash": ("# \x1b[0m запись\n" + lines(lambda _, p: p.hex())).encode() + bytes(4096),
    "hex in UTF-16": lines(lambda _, p: p.hex()).encode("utf-16"),
}
TIMED = {
    "satnogs": lines(lambda k, p: f"2026-03-10 12:00:0{k}|{p.hex().upper()}").encode(),
    "satnogs with station": lines(lambda k, p: f"2026-03-10T14:00:0{k}+02:00|{p.hex()}|77|N0CALL").encode(),
    "csv with an observation": lines(lambda k, p: f"2026-03-10 12:00:0{k},{p.hex()},123456").encode(),
    "csv with commas in the frame": lines(lambda k, p: f"2026-03-10 12:00:0{k},{p.hex(',')}").encode(),
    "frames": lines(frames_line).encode(),
    "kiss with time stamps": b"".join(
        b"\xc0\x09" + kiss.frame((1_773_144_000_000 + 1000 * k).to_bytes(8))[2:] + kiss.frame(p)
        for k, p in enumerate(PACKETS)
    ),
}
