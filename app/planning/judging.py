"""The figures of a rehearsed flight, and what fails it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from app.flatsat.satellite import Outcome
from app.planning.criteria import pointing_limit_deg
from app.planning.flight import FlownCommands, rows_during
from app.planning.results import Check, Criterion, RehearsedActivity
from onboard_models.timescales import datetime_from_tai, format_utc
from telecommands.planning.plan import Activity
from telecommands.planning.pointing import keep_out_margin_deg, pointing_error_deg
from telecommands.planning.problem import Craft
from telecommands.planning.requests import Desaturate, Detumble, Image

_SATURATED = 0.95
"""Of a wheel's top speed."""
_KEEP_OUT_SLACK_DEG = 0.5
"""As the checker allows, since an optimal slew is solved to touch its cones."""


def figures_of(
    craft: Craft, activity_id: int, activity: Activity, flight: FlownCommands
) -> RehearsedActivity:
    flown, camera = rows_during(flight.recording, activity.busy), craft.planning.camera
    camera_wh = camera.power_w * activity.span.duration_s / 3600 if camera else 0.0
    actuators_wh = float(np.ptp(flown.energy_wh)) if activity.mode else 0.0
    return RehearsedActivity(
        activity_id=activity_id,
        pointing_error_deg=pointing_error_deg(craft, activity, flown.tai_s, flown.q_true),
        pointing_limit_deg=pointing_limit_deg(craft, activity),
        peak_wheel_rpm=float(np.abs(flown.wheels_rpm).max()) if flown.wheels_rpm.size else None,
        keep_out_margin_deg=keep_out_margin_deg(craft, flown.tai_s, flown.q_true),
        energy_wh=actuators_wh + camera_wh * isinstance(activity.request, Image),
    )


def checks_of(
    craft: Craft,
    flight: FlownCommands,
    rehearsed: Sequence[tuple[Activity, RehearsedActivity]],
    fixed: Sequence[Activity],
) -> Iterator[Check]:
    for sending, event in flight.events:
        when, name = format_utc(round(event.tai_s)), sending.telecommand.name
        fault = f"{name} of {sending.label}: {event.outcome} at {when}; {event.reason or 'not obeyed'}."
        is_obeyed = event.outcome in (Outcome.SCHEDULED, Outcome.EXECUTED)
        yield Check(criterion=Criterion.COMMANDS, failure=None if is_obeyed else fault)
    for activity, figures in rehearsed:
        yield from _activity_checks(craft, flight, activity, figures)
    yield from _energy_checks(craft, rehearsed, fixed)


def most_telling(checks: Sequence[Check]) -> list[Check]:
    """Of each criterion, all that failed, or else the one that came nearest its limit."""
    telling: list[Check] = []
    for criterion in Criterion:
        own = [check for check in checks if check.criterion is criterion]
        telling += [check for check in own if check.failure] or sorted(own, key=_strain)[-1:]
    return telling


def _strain(check: Check) -> tuple[bool, float]:
    if check.value is None or check.limit is None:
        return False, check.value or 0.0
    return True, -check.value if check.criterion is Criterion.KEEP_OUT else check.value / check.limit


def _activity_checks(
    craft: Craft, flight: FlownCommands, activity: Activity, figures: RehearsedActivity
) -> Iterator[Check]:
    def check(criterion: Criterion, fault: str | None, **figure: float | None) -> Check:
        failure = fault and f"{activity.request_id!r} {fault}."
        return Check(criterion=criterion, activity_id=figures.activity_id, failure=failure, **figure)

    error_deg, limit_deg = figures.pointing_error_deg, figures.pointing_limit_deg
    if error_deg is not None:
        is_off = limit_deg is not None and error_deg > limit_deg
        fault = f"points {error_deg:.1f} deg off, and the limit is {limit_deg:g}" if is_off else None
        yield check(Criterion.POINTING, fault, value=error_deg, limit=limit_deg)
    if activity.mode:
        strays = " and ".join(map(repr, _stray_modes(flight, activity)))
        fault = f"finds the spacecraft in {strays}, and not in {activity.mode!r}"
        yield check(Criterion.MODE, fault if strays else None)
    if (wheels := craft.vehicle.actuators.wheels) and (peak_rpm := figures.peak_wheel_rpm) is not None:
        most_rpm = _SATURATED * wheels.max_speed_rpm
        fault = f"takes a wheel to {peak_rpm:.0f} of its {wheels.max_speed_rpm:g} rpm"
        yield check(
            Criterion.WHEEL_SPEED, fault if peak_rpm > most_rpm else None, value=peak_rpm, limit=most_rpm
        )
    if activity.mode and (margin_deg := figures.keep_out_margin_deg) is not None:
        is_inside = margin_deg < -_KEEP_OUT_SLACK_DEG
        fault = f"lets the Sun {-margin_deg:.1f} deg into a keep-out cone" if is_inside else None
        yield check(Criterion.KEEP_OUT, fault, value=margin_deg, limit=-_KEEP_OUT_SLACK_DEG)


def _stray_modes(flight: FlownCommands, activity: Activity) -> list[str]:
    """Detumbling and unloading rightly end by themselves once their work is done."""
    if isinstance(activity.request, Detumble | Desaturate):
        return []
    return sorted(set(rows_during(flight.recording, activity.span).mode.tolist()) - {activity.mode})


def _energy_checks(
    craft: Craft, rehearsed: Sequence[tuple[Activity, RehearsedActivity]], fixed: Sequence[Activity]
) -> Iterator[Check]:
    def day(activity: Activity) -> str:
        return datetime_from_tai(activity.busy.start_tai_s).date().isoformat()

    used_wh: dict[str, float] = defaultdict(float)
    for activity, figures in rehearsed:
        used_wh[day(activity)] += figures.energy_wh
    budget_wh = craft.planning.energy_wh_per_day
    for today, new_wh in used_wh.items():
        total_wh = new_wh + sum(a.energy_wh for a in fixed if a.spacecraft == craft.name and day(a) == today)
        failure = None
        if budget_wh and total_wh > budget_wh:
            failure = f"{craft.name} uses {total_wh:.2f} Wh on {today}, and the budget is {budget_wh:g}."
        if new_wh:
            yield Check(criterion=Criterion.ENERGY, value=total_wh, limit=budget_wh, failure=failure)
