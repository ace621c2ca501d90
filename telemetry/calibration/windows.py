"""How well the sensors agree with each other, with no attitude given.

Within a short window the gyro brings every reading into one frame, so a single attitude must fit them all.
That attitude is solved for (Wahba's problem) and thrown away: what is left depends on the calibrations
alone. With no gyro a window is one instant, and what is left is the error of the Sun-field angle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from telemetry.signals.readings import Readings
from telemetry.stretches import cadence_s
from telemetry.twin.gyro_increments import longest_gap_s

_MOST_STEPS = 6000
_FEWEST_WINDOWS = 40
_CADENCES_IN_A_WINDOW = 3.5
_ROLLS_RAD = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_ITERATIONS = 4


@dataclass(frozen=True)
class Measurements:
    """One row a reading of a direction, or of a lit photodiode."""

    tai_s: Floats
    body: Floats
    """The measured unit vector, or the diode's normal."""
    reference: Floats
    """The model's unit vector, in GCRS."""
    sine: Floats
    """What a diode read; NaN for a direction."""
    noise_rad: Floats
    systematic_rad: Floats
    """One sigma of the error that neighbouring readings share."""

    @classmethod
    def joined(cls, parts: Sequence["Measurements"]) -> "Measurements":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, rows: Flags | Integers) -> "Measurements":
        return Measurements(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Windows:
    measurements: Measurements
    """In time order."""
    names: tuple[str, ...]
    sensor: Integers
    """Which of the named sensors read each."""
    window: Integers
    """Which window each is in."""
    step: Integers
    """Which of the steps it was read at."""
    step_s: Floats
    """The time since the step before."""
    place: Integers
    """How many steps of its window come before each."""
    rate_rad_s: Floats
    """The gyro at each step."""

    @cached_property
    def starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.window, prepend=-1))

    @property
    def start_tai_s(self) -> Floats:
        """For each measurement, when its window begins."""
        return self.measurements.tai_s[self.starts][self.window]

    def rows_of(self, name: str) -> Flags:
        rows: Flags = self.sensor == self.names.index(name)
        return rows

    def errors(self, body: Floats | None = None, rate_rad_s: Floats | None = None) -> Floats:
        """Each measurement against its window's best attitude, with other `body` vectors or rates if given.

        A direction's error is in GCRS, and a photodiode's is in the first column.
        """
        measured = self.measurements
        turned = self._turned(self.rate_rad_s if rate_rad_s is None else rate_rad_s)
        vectors = self._fitted_to_directions(
            series.rotate(turned[self.step], measured.body if body is None else body)
        )
        is_diode = np.isfinite(measured.sine)
        if is_diode.any():
            vectors = self._rolled_to_diodes(vectors, is_diode)
            for _ in range(_ITERATIONS):
                vectors = self._refined(vectors, is_diode)
        errors = np.where(is_diode[:, None], 0.0, vectors - measured.reference)
        errors[is_diode, 0] = (_dots(vectors, measured.reference) - measured.sine)[is_diode]
        return errors

    def _sums(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows, self.starts)

    def _turned(self, rate_rad_s: Floats) -> Floats:
        """The attitude at each step, relative to its window's first: a running product, by doubling."""
        before, step_s = np.roll(rate_rad_s, 1, axis=0), self.step_s[:, None]
        q = series.from_rotation_vectors(
            (before + rate_rad_s + np.cross(before, rate_rad_s) * step_s / 6) * step_s / 2
        )
        for shift in 2 ** np.arange(int(self.place.max()).bit_length()):
            later = np.flatnonzero(self.place >= shift)
            q[later] = series.multiply(q.take(later - shift, axis=0), q.take(later, axis=0))
        return q

    def _fitted_to_directions(self, vectors: Floats) -> Floats:
        """By the singular value decomposition. The faint identity settles the roll about a lone direction."""
        reference = self.measurements.reference * np.isnan(self.measurements.sine)[:, None]
        left, _, right = np.linalg.svd(
            self._sums(reference[:, :, None] * vectors[:, None, :]) + 1e-7 * np.eye(3)
        )
        left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
        return series.rotate(series.from_matrices(left @ right)[self.window], vectors)

    def _rolled_to_diodes(self, vectors: Floats, is_diode: Flags) -> Floats:
        """Try every roll about the mean direction, under which a diode's error is a + b cos + c sin."""
        measured = self.measurements
        axes = np.nan_to_num(series.units(self._sums(measured.reference * ~is_diode[:, None])))
        axis = axes[self.window]
        along = _dots(vectors, axis) * _dots(measured.reference, axis)
        cosine, sine = (
            _dots(vectors, measured.reference) - along,
            _dots(np.cross(axis, vectors), measured.reference),
        )
        # For a direction, the squared error is 2 - 2 v . reference.
        terms = np.where(is_diode[:, None], np.column_stack([along - measured.sine, cosine, sine]), 0.0)
        gains = np.where(is_diode[:, None], 0.0, np.column_stack([along, cosine, sine]))
        basis = np.stack([np.ones_like(_ROLLS_RAD), np.cos(_ROLLS_RAD), np.sin(_ROLLS_RAD)])
        squares = self._sums(terms[:, :, None] * terms[:, None, :])
        costs = np.sum(squares @ basis * basis, axis=1) - 2 * self._sums(gains) @ basis
        return self._rotated(vectors, axes * _ROLLS_RAD[costs.argmin(axis=1), None])

    def _refined(self, vectors: Floats, is_diode: Flags) -> Floats:
        """One Gauss-Newton step of each window's attitude."""
        measured = self.measurements
        across = np.cross(vectors, measured.reference)
        shortfall = np.where(is_diode, measured.sine - _dots(vectors, measured.reference), 1.0)
        lever = np.where(is_diode[:, None], across, vectors)
        outer = lever[:, :, None] * lever[:, None, :]
        normal = self._sums(np.where(is_diode[:, None, None], outer, np.eye(3) - outer)) + 1e-3 * np.eye(3)
        turn_rad = np.linalg.solve(normal, self._sums(across * shortfall[:, None])[..., None])[..., 0]
        return self._rotated(vectors, turn_rad.astype(np.float64))

    def _rotated(self, vectors: Floats, turn_rad: Floats) -> Floats:
        return series.rotate(series.from_rotation_vectors(turn_rad)[self.window], vectors)


def lay_windows(by_sensor: Mapping[str, Measurements], gyro: Readings | None, span_s: float) -> Windows:
    """Windows of `span_s`, or of a few readings if that is longer. Those that check nothing are left out."""
    parts = list(by_sensor.values())
    measured = Measurements.joined(parts)
    sensor = np.repeat(np.arange(len(parts)), [len(part.tai_s) for part in parts])
    rows = np.argsort(measured.tai_s, kind="stable")
    if gyro is None:
        label = measured.tai_s[rows]
    else:
        span_s = max(
            span_s, _CADENCES_IN_A_WINDOW * min(cadence_s(np.unique(part.tai_s)) or np.inf for part in parts)
        )
        label = _start_of_window(measured.tai_s[rows], gyro.tai_s, min(span_s, 1e4))
        rows, label = rows[np.isfinite(label)], label[np.isfinite(label)]
    window = np.unique(label, return_inverse=True)[1]
    chosen = _telling(measured[rows], window, gyro)[window]
    rows, window = rows[chosen], np.unique(window[chosen], return_inverse=True)[1]
    return _with_steps(measured[rows], tuple(by_sensor), sensor[rows], window, gyro)


def _start_of_window(tai_s: Floats, gyro_tai_s: Floats, span_s: float) -> Floats:
    """NaN where the gyro does not reach. No window spans a gap in its readings."""
    gaps = np.flatnonzero(np.diff(gyro_tai_s) > longest_gap_s(gyro_tai_s))
    firsts, lasts = gyro_tai_s[np.append(0, gaps + 1)], gyro_tai_s[np.append(gaps, -1)]
    stretch = np.maximum(np.searchsorted(firsts, tai_s, side="right") - 1, 0)
    first = firsts[stretch]
    return np.where(
        (tai_s >= first) & (tai_s <= lasts[stretch]), first + (tai_s - first) // span_s * span_s, np.nan
    )


def _telling(measured: Measurements, window: Integers, gyro: Readings | None) -> Flags:
    """The windows with a direction and more angles than an attitude takes up; of a long arc, a sample."""
    directions, count = np.bincount(window, np.isnan(measured.sine)), np.bincount(window)
    telling: Flags = (directions > 0) & (directions + count > 3)
    steps = count.astype(np.float64)
    if gyro is not None and len(window):
        ends = np.cumsum(count)
        steps = np.maximum(
            steps, (measured.tai_s[ends - 1] - measured.tai_s[ends - count]) / cadence_s(gyro.tai_s)
        )
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(telling))
    telling[drawn[max(int(np.searchsorted(np.cumsum(steps[drawn]), _MOST_STEPS)), _FEWEST_WINDOWS) :]] = False
    return telling


def _with_steps(
    measured: Measurements, names: tuple[str, ...], sensor: Integers, window: Integers, gyro: Readings | None
) -> Windows:
    tai_s = np.unique(measured.tai_s)
    first_tai_s = measured.tai_s[np.flatnonzero(np.diff(window, prepend=-1))]
    rate_rad_s = np.zeros((len(tai_s), 3))
    if gyro is not None and len(window):
        last_tai_s = measured.tai_s[np.flatnonzero(np.diff(window, append=-1))]
        begun = np.searchsorted(first_tai_s, gyro.tai_s, side="right") - 1
        tai_s = np.union1d(tai_s, gyro.tai_s[(begun >= 0) & (gyro.tai_s <= last_tai_s[begun])])
        rate_rad_s = np.column_stack(
            [np.interp(tai_s, gyro.tai_s, axis) for axis in _for_the_trapezoid(gyro).T]
        )
    own_first = np.searchsorted(tai_s, first_tai_s)[np.searchsorted(first_tai_s, tai_s, side="right") - 1]
    place = np.arange(len(tai_s)) - own_first
    step_s = np.where(place > 0, tai_s - np.roll(tai_s, 1), 0.0)
    return Windows(
        measured, names, sensor, window, np.searchsorted(tai_s, measured.tai_s), step_s, place, rate_rad_s
    )


def _for_the_trapezoid(gyro: Readings) -> Floats:
    """Less a twelfth of the second difference. The plain rule flattens a wobble, as a low scale would."""
    step_s = np.diff(gyro.tai_s)
    even = np.abs(np.diff(step_s)) < step_s[1:] / 10
    rate_rad_s = gyro.values.copy()
    rate_rad_s[1:-1] -= even[:, None] * np.diff(gyro.values, n=2, axis=0) / 12
    return rate_rad_s


def _dots(a: Floats, b: Floats) -> Floats:
    dots: Floats = np.einsum("ij,ij->i", a, b)
    return dots
