"""Keeps a virtual satellite in step with a clock, behind a port."""

from collections.abc import Callable

from app.clock import FastClock
from app.flatsat.logbook import Logbook
from app.flatsat.ports import Port
from app.flatsat.radio import Radio
from app.flatsat.satellite import Satellite
from onboard_models.timescales import tai_from_datetime

_LONGEST_STRIDE_S = 20.0
"""Of the satellite's time, between two looks at the horizon and the port."""
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 0.05, 0.25


def serve(
    satellite: Satellite,
    radio: Radio,
    port: Port,
    clock: FastClock,
    logbook: Logbook | None,
    is_stopped: Callable[[], bool],
) -> None:
    """If the processor cannot keep up with the clock, the satellite falls behind it, and skips nothing."""
    wait_s = min(max(satellite.cycle_s / clock.speed, _SHORTEST_WAIT_S), _LONGEST_WAIT_S)
    flown_to_tai_s, is_behind = satellite.tai_s, False
    while not is_stopped():
        uplinked = port.receive(0.0 if is_behind else wait_s)
        lag_s = max(tai_from_datetime(clock()) - flown_to_tai_s, 0.0)
        stride_s, is_behind = min(lag_s, _LONGEST_STRIDE_S), lag_s > _LONGEST_STRIDE_S
        flown_to_tai_s += stride_s
        flights = [satellite.advance(stride_s)]
        is_in_view = radio.is_in_view(satellite.tai_s)
        if arrived := radio.uplink(uplinked, is_in_view):
            for frame in arrived:
                satellite.receive(frame)
            flights.append(satellite.advance(0.0))
        # The log is written first, so whoever has heard an answer finds it there.
        for flown in flights:
            if logbook:
                logbook.write(flown, satellite.bootloader.image)
        live = [frame for flown in flights for frame in flown.frames]
        port.send(radio.downlink(live, is_in_view and port.has_listener, stride_s))
