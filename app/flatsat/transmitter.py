"""From the virtual satellite's reports to frames, by the same layouts that the ground decodes."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from app.missions.model import Mission
from onboard_models.estimation.onboard import EstimatorState
from onboard_models.protocol import pus
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS
from onboard_models.protocol.packing import pack
from onboard_models.protocol.pus import Failure, Request
from onboard_models.simulation.plain_table import plain_groups
from onboard_models.simulation.recording import Recording

_ANYONE = "CQ"
_MESSAGE_COUNTS = 1 << 16
_SLACK_S = 1e-3


class Transmitter:
    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._frames: list[bytes] = []
        self._count = self._steps = 0
        self._counts_by_service: Counter[tuple[int | None, int | None]] = Counter()
        self._last_attitude_tai_s = -np.inf

    def take(self) -> list[bytes]:
        frames, self._frames = self._frames, []
        return frames

    def send(self, name: str, onboard_tai_s: float, values: Mapping[str, object]) -> None:
        """Values that this spacecraft's packet lacks are left out."""
        layout, ax25 = self._mission.packets[name], self._mission.framing.ax25
        service = (layout.fields["service"].value, layout.fields["subtype"].value)
        header = {
            "message_count": self._counts_by_service[service] % _MESSAGE_COUNTS,
            "onboard_ticks": int.from_bytes(pus.time_code(onboard_tai_s)),
        }
        data = pack(layout, header | {key: value for key, value in values.items() if key in layout.fields})
        packet = pus.SPACE_PACKETS.packet(layout.apid or 0, self._count, data, secondary_header=True)
        self._frames.append(
            ax25.frame(packet, ax25.callsign or "SIM", _ANYONE, fcs=False) if ax25 else packet
        )
        self._count += 1
        self._counts_by_service[service] += 1

    def answer(
        self,
        name: str,
        onboard_tai_s: float,
        request: Request,
        failure: Failure | None = None,
        reason: str = "",
    ) -> None:
        """A report of PUS service 1."""
        if failure or request.acknowledged:
            longest = self._mission.packets["command_failed"].fields["reason"].max_length
            values = {
                "request_apid": request.apid,
                "request_count": request.count % SEQUENCE_MODULUS,
                "failure": failure,
                "reason": reason.encode("ascii", "replace")[:longest],
            }
            self.send(name, onboard_tai_s, values)

    def send_attitude(self, recording: Recording, every_s: float) -> None:
        """The recording has a row for each onboard step."""
        names, table = _attitude_table(recording)
        for row, tai_s in enumerate(recording.tai_s.tolist()):
            if tai_s >= self._last_attitude_tai_s + every_s - _SLACK_S:
                self._last_attitude_tai_s = tai_s
                values: dict[str, object] = dict(zip(names, table[row].tolist(), strict=True))
                values |= {
                    "step": self._steps + row,
                    "mode": str(recording.mode[row]),
                    "wheels_rpm": recording.wheels_rpm[row],
                }
                self.send("attitude", float(recording.onboard_tai_s[row]), values)
        self._steps += len(table)

    def send_filter(self, onboard_tai_s: float, state: EstimatorState) -> None:
        q, bias_rad_s, covariance = state.estimate
        values = {
            "filter_step": self._steps,
            "filter_q": q,
            "filter_bias_rad_s": bias_rad_s,
            "filter_gyro_rad_s": state.gyro_rad_s,
            "filter_covariance": np.ravel(covariance),
        }
        self.send("filter", onboard_tai_s, values)

    def restart_steps(self) -> None:
        """The break in the count tells the ground that the filter has begun afresh."""
        self._steps = 0


def _attitude_table(recording: Recording) -> tuple[list[str], np.ndarray]:
    groups = plain_groups(recording)
    return [name for group in groups for name in group.names], np.hstack([group.rows for group in groups])
