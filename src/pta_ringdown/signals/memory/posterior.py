"""The posterior of a burst with memory. The strain and psi are drawn for each sampled point."""

import math
from collections.abc import Mapping

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.posterior.fstat_target import FstatTarget
from pta_ringdown.inference.posterior.target import batches
from pta_ringdown.noise.least_squares import fstat_of_sums, with_template_ridge
from pta_ringdown.signals.memory.fit import BurstFit
from pta_ringdown.signals.memory.waveform import Burst, strain_and_psi
from pta_ringdown.units import FloatArray

_TIME_NODES = 65  # quantiles of the sampled times, between which the exact sums are interpolated


class BurstTarget(FstatTarget):
    """The target that also draws the strain and psi, and has a quick exact likelihood."""

    fit: BurstFit

    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Return each sample's point, with a strain and a psi from their posterior there."""
        n, m = self._network_sums(self.data, coordinates)
        root = np.linalg.cholesky(m)
        whitened = self.prior.draw_signals(np.linalg.solve(root, n[..., None])[..., 0], rng)
        strain, psi = strain_and_psi(np.linalg.solve(root.swapaxes(1, 2), whitened[..., None]).T[0])
        # psi repeats after pi. It is kept around the best fit's, so that its interval is whole.
        lowest = self.fit.psi_rad - math.pi / 2
        drawn = {"strain": strain, "psi_rad": lowest + (psi - lowest) % math.pi}
        return super().columns(coordinates, rng) | drawn

    def exact_log_ratio(
        self, columns: Mapping[str, FloatArray], rng: np.random.Generator
    ) -> FloatArray:
        """Return the whole ln L less that of the independent pulsars in fixed noise."""
        rows = np.transpose([columns[parameter.key] for parameter in self.model.parameters])
        ratio = np.zeros(len(rows))
        if self.independent is not self.data:
            # Both are interpolated, so that the errors of that cancel.
            sums = (self._network_sums(data, rows) for data in (self.data, self.independent))
            exact, sampled = (self._given_fstat(fstat_of_sums(n[None], m)[0]) for n, m in sums)
            ratio += exact - sampled
        if self.red_noise:
            angle = 2 * columns["psi_rad"]
            amplitudes = columns["strain"] * np.array([np.cos(angle), np.sin(angle)])
            for some in batches(len(rows), self.data.mjd.size):
                sizes = np.einsum("ax,axp->xp", amplitudes[:, some], self._pattern(rows[some]))
                ramps = np.vstack([Burst(*row).waves(self.data.mjd) for row in rows[some]])
                ratio[some] += self.red_noise(ramps * np.repeat(sizes, self.data.counts, axis=1))
        return ratio

    def _network_sums(
        self, data: PulsarArray, coordinates: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return N and M of the two templates at each row, with any correlation in these data."""
        times, pattern = coordinates[:, 2], self._pattern(coordinates).swapaxes(0, 1)
        nodes = np.unique(np.quantile(times, np.linspace(0, 1, _TIME_NODES)))
        n, m = np.zeros((len(times), 2)), np.zeros((len(times), 2, 2))
        waves = (Burst(0, 0, mjd).waves(data.mjd)[0] for mjd in nodes)
        exact = data.inner_product.one_wave_sums(data.residual_s, waves)
        for unit, sums in zip(np.eye(nodes.size), exact, strict=True):
            share = np.interp(times, nodes, unit)
            some = share > 0
            near = pattern[some]
            n[some] += share[some, None] * (near @ sums.n)
            m[some] += share[some, None, None] * (sums.times_m(near) @ near.swapaxes(1, 2))
        return n, with_template_ridge(m)
