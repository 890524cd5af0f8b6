"""How well an array would measure a source, from the Fisher matrix (dh/dx | dh/dy).

The axes are the point's fields, or their logarithms, and the amplitudes of its templates, which are
free as in a search. Each of the search's ranges adds the precision of a uniform law, 12 / width^2.
A source's waves do not depend on its position, so their products give the matrix anywhere on the
sky.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from pta_ringdown.inference.forecast.sensitivity import Sensitivity
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.model import SignalModel
from pta_ringdown.simulate.injection import Injection
from pta_ringdown.units import FloatArray

AREA = "area_90_deg2"
_WHOLE_SKY_DEG2 = 360**2 / math.pi
_STEP = 1e-8  # of a finite difference, as a share of each range
_INDEPENDENT = (
    1e-12  # of the strongest combination of the templates, in power; the rest is rounding
)


def fisher_errors(
    model: SignalModel,
    sensitivity: Sensitivity,
    source: Injection,
    sky: FloatArray,
    snrs: FloatArray,
) -> dict[str, FloatArray]:
    """Return by key the source's errors, in the shape (positions, SNRs).

    `sky` has the positions in degrees, as (2, positions). The keys are `AREA` and those of the
    model's `implied_by`. The error of a mass is relative.
    """
    point, ranges = source.point, model.searched_ranges(sensitivity.data, model.ranges_type())
    ends = np.array([getattr(ranges, one.range_key) for one in model.parameters])
    fields = np.array(astuple(point))
    logarithmic = np.array([one.logarithmic for one in model.parameters])
    widths = np.ptp(ends, axis=1)
    widths[logarithmic] = (fields * np.ptp(np.log(np.maximum(ends, 1e-300)), axis=1))[logarithmic]
    steps = np.where(fields < ends.mean(axis=1), _STEP, -_STEP)  # away from the nearer end
    moved = [model.point_type(*row) for row in (fields + np.diag(steps * widths)).tolist()]

    matrix = _fisher_matrix(sensitivity, source, moved[2:], sky, steps, widths)
    values, axes = np.linalg.eigh(matrix)
    # The covariance at each position and SNR is root^T root.
    precision = np.maximum(values[:, None], 0) * snrs[:, None] ** 2 + 12
    root = axes.swapaxes(1, 2)[:, None] / np.sqrt(precision)[..., None]

    ellipse = np.prod(np.linalg.svd(root[..., :2] * widths[:2], compute_uv=False), axis=-1)
    area = -2 * math.pi * math.log(1 - 0.9) * ellipse * np.cos(np.radians(sky[1, :, None]))
    errors = {AREA: np.minimum(area, _WHOLE_SKY_DEG2)}
    implied, others = model.implied_by(point), list(map(model.implied_by, moved))
    for key, value in implied.items():
        gradient = np.array([one[key] - value for one in others]) / steps
        errors[key] = np.linalg.norm(root @ gradient, axis=-1) / (value if "mass" in key else 1)
    return errors


def _fisher_matrix(
    sensitivity: Sensitivity,
    source: Injection,
    moved: Sequence[Signal],
    sky: FloatArray,
    steps: FloatArray,
    widths: FloatArray,
) -> FloatArray:
    """Return the matrix at SNR 1, shape (positions, fields, fields), with each width as the unit.

    `moved` has the point after the step in each field but the two of the position.
    """
    mjd, directions = sensitivity.array.mjd, sensitivity.data.directions
    waves = source.point.waves(mjd)
    slopes = [(one.waves(mjd) - waves) / step for one, step in zip(moved, steps[2:], strict=True)]
    (products,) = sensitivity.of_series(
        np.vstack([source.polarisations(mjd), waves, *slopes])[None]
    )

    # Each of these has the weights of all series in h+ and in hx, as (2, series).
    count, sums = len(waves), products.own.sum(axis=0)
    _, of_waves, *of_slopes = np.split(np.eye(len(sums)), range(2, len(sums), count))
    amplitudes = (_inverse(of_waves @ sums @ of_waves.T) @ of_waves @ sums[:, :2]).T
    templates = np.eye(2 * count).reshape(-1, 2, count) @ of_waves
    signal, *changes = (amplitudes @ block for block in (of_waves, *of_slopes))
    weights = np.array([*templates, signal, signal, signal, *changes])

    # The second and third copy of the signal become its slopes in right ascension and declination.
    patterns = np.repeat([antenna_pattern(sky[0], sky[1], directions)], len(weights), axis=0)
    for axis, shift in enumerate(np.diag(steps[:2] * widths[:2])):
        changed = antenna_pattern(sky[0] + shift[0], sky[1] + shift[1], directions) - patterns[0]
        patterns[2 * count + 1 + axis] = changed / steps[axis]
    mixing = np.einsum("oaxp,oas->xpso", patterns, weights, optimize=True)
    whole = products.of_one_source().mixed(mixing).shares.sum(axis=1)

    # What other amplitudes could imitate tells nothing of the point.
    linear, rest = slice(2 * count), slice(2 * count + 1, None)
    imitated = whole[:, rest, linear] @ _inverse(whole[:, linear, linear]) @ whole[:, linear, rest]
    power = whole[:, 2 * count, 2 * count, None, None]
    return (whole[:, rest, rest] - imitated) / np.where(power > 0, power, np.inf)


def _inverse(m: FloatArray) -> FloatArray:
    """Return the inverse of the templates' products, less the combinations that no sample sees."""
    norms = np.sqrt(np.maximum(np.einsum("...ii->...i", m), 1e-200))
    scales = norms[..., None] * norms[..., None, :]
    return np.linalg.pinv(m / scales, _INDEPENDENT, hermitian=True) / scales
