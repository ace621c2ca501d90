"""What simulated sensors read (PW-Sat2 ADCS design review, 8.2; SOC-i thesis, 3.1)."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.random import Generator

from onboard_models.arrays import Floats
from onboard_models.attitude.vector import (
    ZERO,
    Matrix,
    Vector,
    add,
    dot,
    norm,
    scale,
    transform,
    unit,
    vector_at,
)
from onboard_models.compiled import leaf_kernel
from onboard_models.environment.albedo import earthshine
from onboard_models.estimation.sun_vector import angles_from_sun, sun_from_angles
from onboard_models.hardware.actuators import MAX_WHEELS
from onboard_models.hardware.sensor_errors import MAX_HEADS, MAX_PANELS
from onboard_models.records import Record

MAX_OF_A_KIND = 8
MAX_PHOTODIODES = 24

NO_READING: Vector = (math.nan, math.nan, math.nan)

_MIN_BRIGHTNESS = 0.1
"""In Suns. A Sun sensor reports nothing in less light."""


class Thermal(Record):
    swing_c: float
    """From halfway between day and night to the day's temperature."""
    lag_s: float
    bias_per_c: Vector


class Panel(Record):
    normal: Vector
    field_nt: Vector
    """With the Sun overhead, in the sensor's own frame."""


class View(Record):
    heads: int
    """Zero for the whole sky."""
    boresights: Annotated[Floats, (MAX_HEADS, 3)]
    min_cosine: float


class VectorSensor(Record):
    """reading = matrix x truth + bias + coupling x dipole + walk + noise, in the sensor's own frame."""

    matrix: Matrix
    bias: Vector
    coupling: Matrix
    noise: float
    noise_period_s: float
    """NaN unless the noise is a density."""
    drift: float
    resolution: float
    """Zero for none."""
    limit: float
    boresight: Vector
    """Of a two-angle Sun sensor, in the body frame."""
    half_angle_rad: float
    """NaN for a Sun sensor that sees the whole sky."""
    albedo: float
    false_sun_gcrs: Vector
    """A light that a Sun sensor takes for the Sun in eclipse; zero for none."""
    stuck: bool
    dead: bool
    age_s: float
    thermal: Thermal
    panel_count: int
    panels: Annotated[Sequence[Panel], (MAX_PANELS,)]
    dst_nt: float
    auroral_nt: float
    field_of_view: View
    corrected_on_board: bool
    corrected_matrix: Matrix
    """`matrix` without the errors of scale and alignment."""


class Diode(Record):
    normal: Vector
    gain: float
    albedo: float
    noise: float
    stuck: bool
    dead: bool
    age_s: float
    resolution: float


class Output(Record):
    """A sensor's latest reading."""

    vector: Vector
    brightness: float
    """Of a Sun sensor or a photodiode, in Suns."""
    walk: Vector
    """How far its bias has wandered, which the software cannot see."""
    warmth_c: float
    """Its temperature, from halfway between day and night."""


class Outputs(Record):
    magnetometers: Annotated[Sequence[Output], (MAX_OF_A_KIND,)]
    gyros: Annotated[Sequence[Output], (MAX_OF_A_KIND,)]
    sun_sensors: Annotated[Sequence[Output], (MAX_OF_A_KIND,)]
    photodiodes: Annotated[Sequence[Output], (MAX_PHOTODIODES,)]
    earth_sensors: Annotated[Sequence[Output], (MAX_OF_A_KIND,)]
    wheel_momenta_nms: Annotated[Floats, (MAX_WHEELS,)]
    """From the tachometers, and so relative to the body."""
    battery_charge: float
    """From 0 to 1. The software is told it exactly."""


@leaf_kernel
def draw_noise(sensor: VectorSensor, output: Output, period_s: float, rng: Generator) -> Vector:
    """Of a magnetometer, a gyro or an Earth sensor, whose bias also walks on."""
    if sensor.drift > 0.0:
        output.walk = add(output.walk, _gaussian(rng, sensor.drift * math.sqrt(period_s)))
    return _gaussian(rng, _sigma(sensor, period_s))


@leaf_kernel
def warm(thermal: Thermal, output: Output, sunlight: float, period_s: float) -> None:
    """dT/dt = (T_settled - T) / lag, solved exactly over one period."""
    if thermal.swing_c != 0.0:
        settled_c = thermal.swing_c * (2.0 * sunlight - 1.0)
        output.warmth_c -= (settled_c - output.warmth_c) * math.expm1(-period_s / thermal.lag_s)


@leaf_kernel
def vector_reading(
    sensor: VectorSensor, output: Output, truth: Vector, dipole_am2: Vector, sunshine: Vector, noise: Vector
) -> Vector:
    """Review, eq. 8.3. `sunshine` is the direction of the Sun times the part of its disc in view."""
    offset = add(_offset(sensor, output, dipole_am2), scale(sensor.thermal.bias_per_c, output.warmth_c))
    for k in range(sensor.panel_count):
        panel = sensor.panels[k]
        offset = add(offset, scale(panel.field_nt, max(dot(panel.normal, sunshine), 0.0)))
    reading = _within_range(sensor, add(add(transform(sensor.matrix, truth), offset), noise))
    return _rounded_vector(reading, sensor.resolution) if _is_working_on(sensor, truth) else NO_READING


@leaf_kernel
def corrected_reading(
    sensor: VectorSensor, output: Output, truth: Vector, dipole_am2: Vector, noise: Vector
) -> Vector:
    """The same, as software has it that takes out the ordinary flaws."""
    reading = add(add(transform(sensor.corrected_matrix, truth), _offset(sensor, output, dipole_am2)), noise)
    return _within_range(sensor, reading) if _is_working_on(sensor, truth) else NO_READING


@leaf_kernel
def _is_working_on(sensor: VectorSensor, direction: Vector) -> bool:
    """Whether it is alive, and has this direction in its field of view."""
    in_view = sensor.field_of_view.heads == 0
    for k in range(sensor.field_of_view.heads):
        in_view |= (
            dot(vector_at(sensor.field_of_view.boresights, k), unit(direction))
            >= sensor.field_of_view.min_cosine
        )
    return in_view and not sensor.dead


@leaf_kernel
def light_on(sensor: VectorSensor, sun: Vector, sunlight: float, r_km: Vector, albedo: float) -> Vector:
    """The Sun and the Earth's albedo that reach a Sun sensor, summed as vectors in the body frame."""
    whole_sky, nadir = math.isnan(sensor.half_angle_rad), scale(unit(r_km), -1.0)
    in_view = whole_sky or dot(sun, sensor.boresight) >= math.cos(sensor.half_angle_rad)
    light = scale(sun, sunlight) if in_view else ZERO
    if albedo > 0.0:
        reflected = albedo * earthshine(nadir if whole_sky else sensor.boresight, r_km, sun)
        light = add(light, scale(nadir, reflected))
    return light


@leaf_kernel
def _brightness_of(sensor: VectorSensor, light: Vector) -> float:
    return norm(light) if math.isnan(sensor.half_angle_rad) else dot(light, sensor.boresight)


@leaf_kernel
def draw_sun_noise(sensor: VectorSensor, light: Vector, period_s: float, rng: Generator) -> Vector:
    """None is drawn in the dark."""
    is_lit = not sensor.dead and _brightness_of(sensor, light) >= _MIN_BRIGHTNESS
    return _gaussian(rng, _sigma(sensor, period_s)) if is_lit else ZERO


@leaf_kernel
def read_sun(sensor: VectorSensor, output: Output, light: Vector, noise: Vector, corrected: bool) -> None:
    """The direction of the light. A two-angle sensor has its noise on the angles (thesis, 3.1 to 3.6)."""
    output.vector, output.brightness = NO_READING, _brightness_of(sensor, light)
    if output.brightness < _MIN_BRIGHTNESS or not _is_working_on(sensor, light):
        return
    seen = add(transform(sensor.corrected_matrix if corrected else sensor.matrix, unit(light)), sensor.bias)
    if math.isnan(sensor.half_angle_rad):
        seen = unit(add(seen, noise))
    else:
        alpha_rad, beta_rad = angles_from_sun(seen, sensor.half_angle_rad)
        seen = sun_from_angles(alpha_rad + noise[0], beta_rad + noise[1])
    output.vector = seen if corrected else _rounded_vector(seen, sensor.resolution)


@leaf_kernel
def read_diode(
    diode: Diode, output: Output, sun: Vector, sunlight: float, r_km: Vector, rng: Generator
) -> None:
    """The cosine law (review, eq. 5.1), with the Earth's albedo."""
    light = sunlight * max(dot(diode.normal, sun), 0.0) + diode.albedo * earthshine(diode.normal, r_km, sun)
    if not diode.stuck:
        reading = math.nan if diode.dead else diode.gain * light + diode.noise * rng.standard_normal()
        output.brightness = rounded(reading, diode.resolution)


@leaf_kernel
def rounded(value: float, step: float) -> float:
    """A step of zero is no rounding."""
    return step * float(np.floor(value / step + 0.5)) if step > 0.0 else value


@leaf_kernel
def _sigma(sensor: VectorSensor, period_s: float) -> float:
    is_density = math.isfinite(sensor.noise_period_s)
    return sensor.noise * math.sqrt(sensor.noise_period_s / period_s) if is_density else sensor.noise


@leaf_kernel
def _gaussian(rng: Generator, sigma: float) -> Vector:
    return (sigma * rng.standard_normal(), sigma * rng.standard_normal(), sigma * rng.standard_normal())


@leaf_kernel
def _offset(sensor: VectorSensor, output: Output, dipole_am2: Vector) -> Vector:
    return add(add(sensor.bias, output.walk), transform(sensor.coupling, dipole_am2))


@leaf_kernel
def _within_range(sensor: VectorSensor, reading: Vector) -> Vector:
    (x, y, z), most = reading, sensor.limit
    return (min(max(x, -most), most), min(max(y, -most), most), min(max(z, -most), most))


@leaf_kernel
def _rounded_vector(v: Vector, step: float) -> Vector:
    return (rounded(v[0], step), rounded(v[1], step), rounded(v[2], step))
