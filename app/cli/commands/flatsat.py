"""`groundtruth flatsat`: a virtual satellite behind a socket."""

import json
import math
import signal
import threading
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from app.cli.flight_options import nearest_elements
from app.cli.listening import LOOPBACK, Host, Port
from app.cli.terminal import compile_notice

_USUAL_KISS_PORT = 8001


def register(cli: typer.Typer) -> None:
    cli.command()(flatsat)


def flatsat(
    mission: Annotated[str, typer.Option(metavar="M", help="A mission with the reference format.")],
    host: Host = LOOPBACK,
    port: Port = _USUAL_KISS_PORT,
    udp: Annotated[bool, typer.Option("--udp", help="Speak UDP, not KISS over TCP.")] = False,
    tle: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The true orbit; by default, Sun-synchronous at 550 km."),
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="T", help="Its first moment; by default, now.")] = None,
    speed: Annotated[float, typer.Option(min=0.01, max=1e5, help="How many times faster than life.")] = 1.0,
    since: Annotated[
        float | None,
        typer.Option(
            min=0, max=4e9, metavar="UNIX_S", help="The real time of --start, to share a fast clock."
        ),
    ] = None,
    mode: Annotated[str | None, typer.Option(help="Its first mode; by default, the mission's.")] = None,
    rate_dps: Annotated[float, typer.Option(min=0, max=100, help="How fast it tumbles at first.")] = 0.2,
    attitude_known: Annotated[
        bool, typer.Option("--attitude-known", help="Start the onboard filter at the truth.")
    ] = False,
    station: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON[,MIN_EL]", help="Be reachable only in passes of this place."),
    ] = None,
    playback_bps: Annotated[
        float, typer.Option(min=1, max=1e9, help="The rate for stored telemetry.")
    ] = 256_000.0,
    loss: Annotated[float, typer.Option(min=0, max=1, help="The share of frames lost, each way.")] = 0.0,
    corrupt: Annotated[float, typer.Option(min=0, max=1, help="The share with a flipped bit.")] = 0.0,
    repeat: Annotated[float, typer.Option(min=0, max=1, help="The share that come twice.")] = 0.0,
    reorder: Annotated[float, typer.Option(min=0, max=1, help="The share that come late.")] = 0.0,
    seed: Annotated[int, typer.Option(min=0, help="For its attitude, its sensors and the channel.")] = 0,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="YAML", help="Such as '{kind: clock_offset, offset_s: 90}'.")
    ] = None,
    log_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write its true attitude and the commands it got here.")
    ] = None,
) -> None:
    """Run a virtual satellite until it is stopped. Once it is ready, it prints one line of JSON."""
    from app.clock import FastClock
    from app.commanding.keys import read_keys
    from app.flatsat import launch
    from app.flatsat.faults import parse_fault
    from app.flatsat.logbook import Logbook
    from app.flatsat.ports import KissPort, UdpPort
    from app.flatsat.radio import Impairments, Radio
    from app.flatsat.satellite import Satellite
    from app.flatsat.server import serve
    from app.heartbeat import clear_heartbeat, record_heartbeat
    from app.missions.loading import load_mission
    from app.settings import read_settings
    from onboard_models.timescales import datetime_from_tai, format_utc, parse_utc, tai_from_datetime
    from telemetry.elements.catalogue_number import MAX_ALPHA5
    from telemetry.elements.tle import format_tle

    settings = read_settings()
    clear_heartbeat(settings)
    described, faults = load_mission(mission).mission, [parse_fault(text) for text in fault or ()]
    site = launch.parse_station(station) if station else None
    now = datetime.fromtimestamp(since or math.floor(time.time()), UTC)
    first = datetime_from_tai(parse_utc(start)) if start else now
    elements = (
        nearest_elements(tle, described, tai_from_datetime(first)) if tle else launch.usual_elements(first)
    )
    with closing((UdpPort if udp else KissPort)(host, port)) as listening:
        with compile_notice():
            state = launch.drawn_start(first, seed, rate_dps, mode, attitude_known)
            satellite = Satellite(described, elements, state, keys=read_keys(), seed=seed)
        for planted in faults:
            satellite.plant(planted)
        radio = Radio(elements, site, Impairments(loss, corrupt, repeat, reorder), playback_bps, seed)
        logbook = Logbook(log_dir) if log_dir else None
        clock = FastClock(first, speed, time.time() if start and since is None else now.timestamp())
        stopped = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stopped.set())
        ready = {
            "url": listening.url,
            "port": listening.number,
            "start": format_utc(state.tai_s),
            "speed": speed,
            "since": clock.since_unix_s,
            "tle": format_tle(elements) if elements.norad_id <= MAX_ALPHA5 else None,
        }
        typer.echo(json.dumps(ready))

        def is_stopped() -> bool:
            record_heartbeat(settings)
            return stopped.is_set()

        serve(satellite, radio, listening, clock, logbook, is_stopped)
