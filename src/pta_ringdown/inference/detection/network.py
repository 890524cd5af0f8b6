"""The array's N and M for a source at one position, and what each pulsar and session adds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.inference.detection.sums import Sums
from pta_ringdown.units import FloatArray, IntArray


class TemplateSums(NamedTuple):
    """N, of shape (series, ..., templates), and M, of shape (..., templates, templates)."""

    n: FloatArray
    m: FloatArray

    @classmethod
    def of(cls, matrix: FloatArray, series: int) -> "TemplateSums":
        """Split the products of all rows with each other. The last `series` rows are residuals."""
        n = np.moveaxis(matrix[..., :-series, -series:], -1, 0)
        return cls(n, matrix[..., :-series, :-series])


@dataclass(frozen=True, eq=False)
class Network:
    """The products at one position, in the array's whole noise C, for several series.

    Those of several sources have a further axis: the first, or in N the one after the series.
    """

    # The templates; then their dispersive copy; then the waves alone, the same in every pulsar.
    total: TemplateSums
    uncorrelated: TemplateSums  # the templates' N and M if the pulsars were independent
    pulsar_drops: TemplateSums  # the drop of the templates' N and M without each pulsar
    session_drops: TemplateSums  # the same without each main session
    shares: TemplateSums  # x_p . (C^-1 y)_p for each pulsar p, which add up to N and M
    own_m: FloatArray  # the M of templates that are zero outside each pulsar
    session_samples: IntArray  # the index of one sample of each session

    def of_source(self, at: int) -> "Network":
        """Return the products of one of several sources."""
        own: dict[str, Any] = {
            name: TemplateSums(x.n[:, at], x.m[at]) if isinstance(x, TemplateSums) else x[at]
            for name, x in vars(self).items()
        }
        return Network(**own)


def network_of(sums: Sums, pattern: FloatArray, weights: FloatArray | None = None) -> Network:
    """Return the products for a source whose F+ and Fx are `pattern`, of shape (2, pulsars).

    `weights`, of shape (new series, series, pulsars), combines the series anew in each pulsar.
    """
    each = None if weights is None else weights[None]
    return networks_of(sums, pattern[None], each, with_feedback=True).of_source(0)


def networks_of(
    sums: Sums, patterns: FloatArray, weights: FloatArray | None, with_feedback: bool
) -> Network:
    """Return `network_of` several sources in one noise. The arrays' first axis runs over them.

    The sums of one source may go with many patterns. `with_feedback` is that of
    `Products.drop_without_rows`.
    """
    mixing, count, aliases = _mixing(sums, patterns, weights), sums.wave_count, sums.aliases
    whole, series = sums.products.mixed(mixing), mixing.shape[-1] - 5 * count
    kept = np.r_[: 2 * count, -series:0]
    signal, sessions = whole.of_series(kept), sums.sessions * (len(patterns) // len(sums.sessions))
    drops = [
        signal.drop_without_rows(at, rows.mixed(mixing[at][..., kept]), with_feedback)
        for at, rows in enumerate(sessions)
    ]
    return Network(
        total=TemplateSums.of(whole.shares.sum(axis=1), series),
        uncorrelated=TemplateSums.of(signal.own.sum(axis=1), series),
        pulsar_drops=TemplateSums.of(signal.drop_without_each(aliases), series),
        session_drops=TemplateSums.of(np.array(drops), series),
        shares=TemplateSums.of(_pooled(signal.shares, aliases), series),
        own_m=TemplateSums.of(_pooled(signal.within_each(), aliases), series).m,
        session_samples=np.array([rows.samples[rows.starts] for rows in sessions]),
    )


def _pooled(by_pulsar: FloatArray, aliases: Sequence[Sequence[int]]) -> FloatArray:
    """Return products of shape (sources, pulsars, ...), with a pulsar's under its first name."""
    pooled = by_pulsar.copy()
    for first, *others in aliases:
        pooled[:, first] += pooled[:, others].sum(axis=1)
        pooled[:, others] = 0
    return pooled


def _mixing(sums: Sums, patterns: FloatArray, weights: FloatArray | None) -> FloatArray:
    """Return the maps from the series and the waves to the rows of `total` and the new series.

    There is one for each source and pulsar.
    """
    count, (sources, _, pulsars) = sums.wave_count, patterns.shape
    given = sums.products.own.shape[-1] - 2 * count
    if weights is None:
        weights = np.eye(given)[None, :, :, None]
    mixing = np.zeros((sources, pulsars, given + 2 * count, 5 * count + weights.shape[1]))
    series, flat, dispersive = np.split(mixing, [given, given + count], axis=2)
    templates = np.einsum("sap,ij->spiaj", patterns, np.eye(count))
    templates = templates.reshape(sources, pulsars, count, -1)
    flat[..., : 2 * count] = dispersive[..., 2 * count : 4 * count] = templates
    flat[..., 4 * count : 5 * count] = np.eye(count)
    series[..., 5 * count :] = weights.transpose(0, 3, 2, 1)
    return mixing
