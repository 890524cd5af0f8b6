"""The array's N and M for a source at one position, and what each pulsar and session adds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pta_ringdown.inference.detection.sums import Sums
from pta_ringdown.units import FloatArray, IntArray


class Products(NamedTuple):
    """N, of shape (series, ..., templates), and M, of shape (..., templates, templates)."""

    n: FloatArray
    m: FloatArray

    @classmethod
    def of(cls, matrix: FloatArray, series: int) -> "Products":
        """Split the products of all rows with each other. The last `series` rows are residuals."""
        n = np.moveaxis(matrix[..., :-series, -series:], -1, 0)
        return cls(n, matrix[..., :-series, :-series])


@dataclass(frozen=True, eq=False)
class Network:
    """The products at one position, in the array's whole noise C, for several series."""

    # The templates; then their dispersive copy; then the waves alone, the same in every pulsar.
    total: Products
    pulsar_losses: Products  # what the templates' N and M lose without each pulsar
    session_losses: Products  # the same without each main session
    shares: Products  # x_p . (C^-1 y)_p for each pulsar p, which add up to N and M
    own_m: FloatArray  # the M of templates that are zero outside each pulsar
    session_samples: IntArray  # the index of one sample of each session

    def combined(self, weights: FloatArray) -> "Network":
        """Return the products for sums of the series, with `weights` of shape (new, series)."""

        def mixed(products: Products) -> Products:
            return Products(np.tensordot(weights, products.n, 1), products.m)

        return replace(
            self,
            total=mixed(self.total),
            pulsar_losses=mixed(self.pulsar_losses),
            session_losses=mixed(self.session_losses),
            shares=mixed(self.shares),
        )


def network_of(sums: Sums, pattern: FloatArray, weights: FloatArray | None = None) -> Network:
    """Return the products for a source whose F+ and Fx are `pattern`, of shape (2, pulsars).

    `weights`, of shape (new series, series, pulsars), combines the series anew in each pulsar.
    """
    return networks_of([sums], [pattern], [weights], with_feedback=True)[0]


def networks_of(
    sums: Sequence[Sums],
    patterns: Iterable[FloatArray],
    weights: Iterable[FloatArray | None],
    with_feedback: bool,
) -> list[Network]:
    """Return `network_of` each of several sources in one noise, whose correlation is applied once.

    `with_feedback` is that of `PulsarProducts.lost_without_rows`.
    """
    from pta_ringdown.noise.removal import PulsarProducts

    mixings, correlation = list(map(_mixing, sums, patterns, weights)), sums[0].correlation
    projections = [one.projections @ mixing for one, mixing in zip(sums, mixings, strict=True)]
    losses = projections
    if correlation:
        losses = np.split(correlation.loss(np.dstack(projections)), len(sums), axis=2)
    networks = []
    for one, mixing, c, u in zip(sums, mixings, projections, losses, strict=True):
        whole = PulsarProducts(mixing.swapaxes(1, 2) @ one.products @ mixing, c, u, correlation)
        series, rows = mixing.shape[2] - 5 * one.wave_count, one.sessions
        kept = np.r_[: 2 * one.wave_count, -series:0]
        signal = whole.of_series(kept)
        values = np.einsum("rv,rvx->rx", rows.values, mixing[:, :, kept][rows.owner])
        lost = signal.lost_without_rows(
            values, rows.background, rows.owner, rows.starts, with_feedback
        )
        networks.append(
            Network(
                total=Products.of(whole.shares.sum(axis=0), series),
                pulsar_losses=Products.of(signal.lost_without_each(), series),
                session_losses=Products.of(lost, series),
                shares=Products.of(signal.shares, series),
                own_m=Products.of(signal.within_each(), series).m,
                session_samples=rows.samples[rows.starts],
            )
        )
    return networks


def _mixing(sums: Sums, pattern: FloatArray, weights: FloatArray | None) -> FloatArray:
    """Return each pulsar's map from waves and series to the rows of `total` and the new series."""
    count, pulsars = sums.wave_count, pattern.shape[1]
    if weights is None:
        weights = np.eye(sums.products.shape[-1] - 2 * count)[:, :, None]
    mixing = np.zeros((pulsars, sums.products.shape[-1], 5 * count + len(weights)))
    templates = np.einsum("ap,ij->piaj", pattern, np.eye(count)).reshape(pulsars, count, -1)
    mixing[:, :count, : 2 * count] = mixing[:, count : 2 * count, 2 * count : 4 * count] = templates
    mixing[:, :count, 4 * count : 5 * count] = np.eye(count)
    mixing[:, 2 * count :, 5 * count :] = weights.T
    return mixing
