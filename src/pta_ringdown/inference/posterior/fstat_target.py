"""The posterior of any signal whose templates all have free amplitudes.

With the amplitudes marginalised, the likelihood is a function of F alone. The axes are the sky and
the point's other fields, or their logarithms where the prior is log-uniform.
"""

from collections.abc import Mapping
from dataclasses import astuple
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.independent import as_independent
from pta_ringdown.errors import InputError
from pta_ringdown.inference.posterior.noise_weights import NoiseWeights
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.inference.posterior.rivals import rivals_on_sky
from pta_ringdown.inference.posterior.target import Target, batches
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fitted_signal, signal_space
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.point_sums import PointSums
from pta_ringdown.units import FloatArray, Progress

# The table of the likelihood reaches well past the loudest SNR that the search found.
_TABLE_SNR_FACTOR, _TABLE_SNR_MARGIN = 1.2, 10
_TRIAL_STEPS = np.geomspace(1e-6, 0.3, 12)  # in the unit cube, to find a peak's width
SHAPE_SCALES = (0.6, 1.2, 2.5)  # of a peak's estimated widths, since those are rough


class FstatTarget(Target):
    """The target that serves every such signal. A signal may subclass it to make it faster."""

    draws_per_round, peaks_per_round = 2000, 20

    def __init__(
        self,
        model: SignalModel,
        data: PulsarArray,
        prior: Prior,
        refit_noise: bool,
        threads: int,
        progress: Progress,
    ) -> None:
        self.model, self.data, self.prior = model, data, prior
        self.fit = self._search(prior, threads, progress)
        best_s = fitted_signal(data, self.fit.point)
        self.red_noise = NoiseWeights(data, best_s, refit_noise) if refit_noise else None
        # The kernels' pulsars. Their likelihood has the data's own top at the best fit.
        self.independent = as_independent(data, best_s)
        self.logarithmic = np.array([parameter.logarithmic for parameter in model.parameters])
        edges = [getattr(prior.ranges, parameter.range_key) for parameter in model.parameters]
        super().__init__(self.fit.point, prior.ranges, self._on_axes(np.transpose(edges)).T[2:])
        # One pulsar sees one combination of the two polarisations.
        polarisations = 1 + (len(data.copies_of(0)) < len(data.pulsars))
        self.templates = polarisations * len(self.fit.point.waves(data.mjd[:1]))
        if self.templates == 1:
            raise InputError(
                f"One pulsar cannot tell the amplitude of a {model.noun()} from its position, so "
                "there is no posterior to give. Use two pulsars or more."
            )
        largest_snr = _TABLE_SNR_FACTOR * self.fit.snr + _TABLE_SNR_MARGIN
        self.table = prior.log_likelihood_table(largest_snr, self.templates)

    def _search(self, prior: Prior, threads: int, progress: Progress) -> SignalFit:
        return self.model.find(self.data, prior.ranges, threads, progress)

    def _on_axes(self, points: FloatArray) -> FloatArray:
        """Return rows of a point's fields as coordinates. This is the inverse of `points`."""
        coordinates = np.array(points, float)
        coordinates[:, self.logarithmic] = np.log(coordinates[:, self.logarithmic])
        return coordinates

    def points(self, coordinates: FloatArray) -> FloatArray:
        """Return rows of coordinates as rows of the point's fields, with the logarithms undone."""
        points = coordinates.copy()
        points[:, self.logarithmic] = np.exp(points[:, self.logarithmic])
        return points

    def _signals(self, coordinates: FloatArray) -> list[Signal]:
        return [self.model.point_type(*row) for row in self.points(coordinates).tolist()]

    @cached_property
    def _sums(self) -> PointSums:
        return self.model.point_sums(self.independent, self.prior.ranges)

    def _pattern(self, rows: FloatArray) -> FloatArray:
        return antenna_pattern(rows[:, 0], rows[:, 1], self.data.directions)

    def fstats(self, coordinates: FloatArray) -> FloatArray:
        """Return F at each row."""
        if not len(coordinates):
            return np.empty(0)
        return self._sums(self.points(coordinates)[:, 2:]).fstat(self._pattern(coordinates))

    def log_likelihood(self, coordinates: FloatArray) -> FloatArray:
        """Return ln L at each row, with the amplitudes marginalised."""
        return self._given_fstat(self.fstats(coordinates))

    def exact_log_ratio(
        self, columns: Mapping[str, FloatArray], rng: np.random.Generator
    ) -> FloatArray:
        """Return the whole ln L less that of the independent pulsars in fixed noise."""
        points = np.transpose([columns[parameter.key] for parameter in self.model.parameters])
        if self.independent is self.data and not self.red_noise:
            return np.zeros(len(points))
        rows, parts = self._on_axes(points), batches(len(points), self.data.mjd.size)
        return np.concatenate([self._log_ratio(rows[some], rng) for some in parts])

    def _log_ratio(self, coordinates: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Return `exact_log_ratio`. The red noise's part is that of one draw of the amplitudes."""
        spaces = [signal_space(self.data, point) for point in self._signals(coordinates)]
        fits = np.zeros((len(spaces), self.templates))
        for fit, space in zip(fits, spaces, strict=True):
            projection = space.whitened[: fit.size] @ self.data.whitened_residuals
            fit[: projection.size] = projection
        ratio = self._given_fstat(np.sum(fits**2, axis=1) / 2) - self.log_likelihood(coordinates)
        if not self.red_noise:
            return ratio
        bases = (space.amplitudes[: self.templates] @ space.templates for space in spaces)
        drawn = zip(self.prior.draw_signals(fits, rng), bases, strict=True)
        return ratio + self.red_noise(np.array([x[: len(basis)] @ basis for x, basis in drawn]))

    def _given_fstat(self, fstat: FloatArray) -> FloatArray:
        """Return the marginalised ln L that goes with each F."""
        # The table is interpolated without its parabola, which is added back exactly.
        snr, (grid, values) = np.sqrt(2 * np.maximum(fstat, 0)), self.table
        return np.interp(snr, grid, values - grid**2 / 2) + snr**2 / 2

    def peaks(self) -> FloatArray:
        """Return the places of the loudest event and its rivals. The sampler has to find others."""
        best = self._on_axes(np.array([astuple(self.fit.point)]))
        return self.cube(np.vstack([best, rivals_on_sky(self, best[0])]))

    def widths(self, cube: FloatArray) -> FloatArray:
        """Return along each axis the longest trial step that changes ln L by less than 1."""
        axes = cube.shape[1]
        inwards = np.where(cube < 0.5, 1, -1)[:, :, None] * np.eye(axes)
        moved = cube[:, None, None] + inwards[:, :, None] * _TRIAL_STEPS[:, None]
        heights = self(moved.reshape(-1, axes)).reshape(moved.shape[:3])
        with np.errstate(invalid="ignore"):  # a place outside the prior
            gentle = np.cumprod(abs(heights - self(cube)[:, None, None]) < 1, axis=2)
        return _TRIAL_STEPS[np.maximum(gentle.sum(axis=2) - 1, 0)]

    def shapes(self, cube: FloatArray) -> FloatArray:
        """Return diagonal covariances of a few multiples of each place's `widths`."""
        widths = np.multiply.outer(SHAPE_SCALES, self.widths(cube))
        return widths[..., None] ** 2 * np.eye(cube.shape[1])

    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Return each sample's fields, and what the model derives from them."""
        rows = [vars(point) | self.model.implied_by(point) for point in self._signals(coordinates)]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}
