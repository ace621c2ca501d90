"""The uplink's secrets, and the station's callsign, from `GROUNDTRUTH_*` variables."""

import os
import re

from onboard_models.errors import InputError
from telecommands.packing import SECURITY_CODE_BYTES, Keys

_SHORTEST_KEY_BYTES, _LONGEST_KEY_BYTES = 16, 64


def read_keys(spacecraft: str | None = None) -> Keys:
    """A variable that ends in the spacecraft's name, such as `GROUNDTRUTH_HMAC_KEY_SOC_I`, comes first."""
    return Keys(
        _secret("GROUNDTRUTH_SECURITY_CODE", spacecraft, SECURITY_CODE_BYTES, SECURITY_CODE_BYTES),
        _secret("GROUNDTRUTH_HMAC_KEY", spacecraft, _SHORTEST_KEY_BYTES, _LONGEST_KEY_BYTES),
    )


def read_callsign() -> str:
    callsign = os.environ.get("GROUNDTRUTH_CALLSIGN", "").strip().upper()
    if not re.fullmatch(r"[A-Z0-9]{1,6}(-(1[0-5]|[0-9]))?", callsign):
        raise InputError(
            "AX.25 frames name their sender; set it to the station's callsign, such as N0CALL-1",
            source="GROUNDTRUTH_CALLSIGN",
        )
    return callsign


def _secret(variable: str, spacecraft: str | None, fewest_bytes: int, most_bytes: int) -> bytes | None:
    """An error never repeats the value."""
    own = f"{variable}_{re.sub('[^A-Z0-9]', '_', (spacecraft or '').upper())}"
    variable = own if spacecraft and os.environ.get(own) else variable
    text = os.environ.get(variable, "").strip().lower().removeprefix("0x")
    if not os.environ.get(variable):
        return None
    if not re.fullmatch(f"([0-9a-f]{{2}}){{{fewest_bytes},{most_bytes}}}", text):
        digits = f"{2 * fewest_bytes}" + (f" to {2 * most_bytes}" if most_bytes > fewest_bytes else "")
        raise InputError(f"it must be whole bytes, as {digits} hex digits", source=variable)
    return bytes.fromhex(text)
