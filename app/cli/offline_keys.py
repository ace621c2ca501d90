"""The secrets of the commands that pack without sending."""

from dataclasses import replace

from app.cli.terminal import notice
from app.commanding.keys import read_keys
from telecommands.packing import SECURITY_CODE_BYTES, Keys
from telecommands.uplink import Authentication, Uplink


def offline_keys(uplink: Uplink) -> Keys:
    keys = read_keys()
    if uplink.authentication is Authentication.SECURITY_CODE and keys.security_code is None:
        notice(
            "warning: GROUNDTRUTH_SECURITY_CODE is not set, so the security code is zeros, "
            "which the spacecraft will reject."
        )
        return replace(keys, security_code=bytes(SECURITY_CODE_BYTES))
    return keys
