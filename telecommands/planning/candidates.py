"""Each way to meet a request that the spacecraft could fly if it had nothing else to do."""

from dataclasses import replace

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude.series import angles_between
from onboard_models.frames import geodetic_to_earth_fixed_km
from onboard_models.timescales import format_utc
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.attitude import fill_attitude, scene_along
from telecommands.planning.outlook import Outlook
from telecommands.planning.plan import Activity, Cause, UnplannableError
from telecommands.planning.pointing import keep_out_margins_deg, pointing_errors_deg
from telecommands.planning.problem import Craft
from telecommands.planning.recipe import recipe_for
from telecommands.planning.requests import Image, OptimalSlew
from telecommands.planning.slots import slots_for

_SLEW_STEP_S = 2.0
_HOLD_STEP_S = 10.0
_KEEP_OUT_BUFFER_DEG = 2.0
"""For what falls between the samples."""
_MAX_LAG_DEG = 0.5


def candidates_for(outlook: Outlook, request_id: str) -> list[Activity]:
    """The preferred first, with no uplink yet. With none, it raises `UnplannableError`."""
    recipe = recipe_for(outlook, request_id)
    slots = slots_for(outlook, recipe)
    if isinstance(recipe.request, Image):
        trials = list(map(recipe.at, slots, _off_nadir_deg(outlook, recipe.request, slots)))
    else:
        trials = list(map(recipe.at, slots))
    if recipe.mode is None:
        return trials
    outcomes = _flown(outlook.craft, trials)
    if flyable := [outcome for outcome in outcomes if isinstance(outcome, Activity)]:
        return flyable
    first = outcomes[0]
    assert isinstance(first, UnplannableError)
    when = format_utc(trials[0].span.start_tai_s)
    raise UnplannableError(
        first.category, f"No time in the window can be flown. The first is {when}. {first}"
    )


def _flown(craft: Craft, trials: list[Activity]) -> list[Activity | UnplannableError]:
    """Follows each trial from rest to rest, through one scene."""
    grids = [_sample_times(trial) for trial in trials]
    stops = np.cumsum([len(grid) for grid in grids]).tolist()
    rows = list(map(slice, [0, *stops], stops))
    scene = scene_along(craft, np.concatenate(grids))
    q, refusals = np.empty((stops[-1], 4)), {}
    for k, trial in enumerate(trials):
        try:
            fill_attitude(craft, [trial], scene, rows[k], q)
        except UnplannableError as refusal:
            refusals[k] = refusal
    margins_deg = keep_out_margins_deg(craft, scene.around, q)
    lags_deg = np.nan_to_num(pointing_errors_deg(craft, trials[0], scene, q))
    return [
        refusals.get(k) or _judged(trial, grids[k], margins_deg[rows[k]], lags_deg[rows[k]])
        for k, trial in enumerate(trials)
    ]


def _judged(
    trial: Activity, tai_s: Floats, margins_deg: Floats, lags_deg: Floats
) -> Activity | UnplannableError:
    margin_deg = float(margins_deg.min())
    # An optimal slew is solved to graze its cones, and is verified by its own planner.
    if margin_deg < (-0.1 if isinstance(trial.request, OptimalSlew) else _KEEP_OUT_BUFFER_DEG):
        where = f"{-margin_deg:.1f} deg inside" if margin_deg < 0 else f"within {margin_deg:.1f} deg of"
        return UnplannableError(Cause.KEEP_OUT, f"The Sun would come {where} a keep-out cone.")
    lag_deg = lags_deg[(tai_s >= trial.span.start_tai_s) & (tai_s <= trial.span.end_tai_s)].max()
    if lag_deg > _MAX_LAG_DEG:
        reason = (
            f"The target moves faster than the spacecraft may turn, which would lag by {lag_deg:.1f} deg."
        )
        return UnplannableError(Cause.SLEW, reason)
    return replace(trial, keep_out_margin_deg=margin_deg if np.isfinite(margin_deg) else None)


def _sample_times(trial: Activity) -> Floats:
    (first_s, last_s), (start_s, end_s) = trial.busy, trial.span
    before_s, after_s = np.arange(first_s, start_s, _SLEW_STEP_S), np.arange(end_s, last_s, _SLEW_STEP_S)
    return np.concatenate([before_s, np.arange(start_s, end_s, _HOLD_STEP_S), after_s, [last_s]])


def _off_nadir_deg(outlook: Outlook, request: Image, slots: list[TimeSpan]) -> list[float]:
    site = request.target
    r_km = outlook.track.positions_km(np.mean(slots, axis=1))
    site_km = geodetic_to_earth_fixed_km(site.latitude_deg, site.longitude_deg, site.altitude_m)
    return list(map(float, np.degrees(angles_between(r_km, r_km - site_km))))
