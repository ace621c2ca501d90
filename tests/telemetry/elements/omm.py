"""One orbit mean-elements message, in each layout that is read."""

import json
from datetime import UTC, datetime

from onboard_models.orbit import ElementSet

VALUES = {
    "OBJECT_NAME": "CUBE A",
    "OBJECT_ID": "2025-017BC",
    "EPOCH": "2026-02-01T12:00:00.250000",
    "MEAN_MOTION": 15.2,
    "ECCENTRICITY": 0.0001234,
    "INCLINATION": 51.6,
    "RA_OF_ASC_NODE": 10.25,
    "ARG_OF_PERICENTER": 90,
    "MEAN_ANOMALY": 270.5,
    "NORAD_CAT_ID": 123_456_789,
    "BSTAR": 4.5e-5,
}
EPOCH = datetime(2026, 2, 1, 12, 0, 0, 250_000, tzinfo=UTC)
EXPECTED = ElementSet(
    123_456_789,
    EPOCH,
    15.2,
    0.0001234,
    51.6,
    10.25,
    90.0,
    270.5,
    4.5e-5,
    name="CUBE A",
    designator="2025-017BC",
)


def as_json(*messages):
    return json.dumps(messages)


def as_quoted_json(*messages):
    return json.dumps([{key: str(value) for key, value in m.items()} for m in messages], indent=1)


def as_kvn(*messages):
    header = "CCSDS_OMM_VERS = 3.0\nCOMMENT EPOCH = never\n"
    return "".join(header + "".join(f"{key:18} = {value}\n" for key, value in m.items()) for m in messages)


def as_xml(*messages):
    bodies = ("".join(f"<{key}>{value}</{key}>" for key, value in m.items()) for m in messages)
    omms = "".join(f"<omm><body>{body}</body></omm>" for body in bodies)
    return f'<?xml version="1.0"?><ndm xmlns="urn:x">{omms}</ndm>'


def as_csv(*messages):
    return "\r\n".join(",".join(map(str, row)) for row in [messages[0], *(m.values() for m in messages)])


def as_quoted_csv(*messages):
    return "\n".join(
        ",".join(f'"{cell}"' for cell in row.split(",")) for row in as_csv(*messages).split("\r\n")
    )


def as_spreadsheet_csv(*messages):
    header, rows = as_csv(*messages).replace(",", ";").split("\r\n", 1)
    return f"Elements\n\n{header.lower()}\n{rows.replace('.', ',')}\n;;;\n"
