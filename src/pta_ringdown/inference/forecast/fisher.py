"""How well an array would measure a source, from the Fisher matrix (dh/dx | dh/dy).

The axes are the point's fields, or their logarithms, and the amplitudes of its templates, which are
free as in a search. Each of the search's ranges adds the precision of a uniform law, 12 / width^2.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fstat import INDEPENDENCE
from pta_ringdown.search.model import SignalModel
from pta_ringdown.simulate.injection import Injection
from pta_ringdown.units import FloatArray

AREA = "area_90_deg2"
_STEP = 1e-8  # of a finite difference, as a share of each range


def median_errors(
    model: SignalModel, data: PulsarArray, sources: Sequence[Injection], snrs: FloatArray
) -> dict[str, FloatArray]:
    """Return by key the median error of these sources, when each has each of these SNRs.

    The keys are `AREA` and those of the model's `implied_by`. The error of a mass is relative.
    """
    each = [_errors(model, data, source, snrs) for source in sources]
    return {key: np.median([one[key] for one in each], axis=0) for key in each[0]}


def _errors(
    model: SignalModel, data: PulsarArray, source: Injection, snrs: FloatArray
) -> dict[str, FloatArray]:
    point, ranges = source.point, model.searched_ranges(data, model.ranges_type())
    ends = np.array([getattr(ranges, one.range_key) for one in model.parameters])
    fields = np.array(astuple(point))
    logarithmic = np.array([one.logarithmic for one in model.parameters])
    widths = np.ptp(ends, axis=1)
    widths[logarithmic] = (fields * np.ptp(np.log(np.maximum(ends, 1e-300)), axis=1))[logarithmic]
    steps = np.where(fields < ends.mean(axis=1), _STEP, -_STEP)  # away from the nearer end
    moved = [model.point_type(*row) for row in (fields + np.diag(steps * widths)).tolist()]

    templates = data.templates(point)
    signal_s = source.earth_term(data.mjd, data.pattern(point.ra_deg, point.dec_deg))
    whitened = data.whiten(np.vstack([templates, signal_s]))
    amplitudes = np.linalg.lstsq(whitened[:-1].T, whitened[-1], rcond=INDEPENDENCE)[0]
    changes = np.array([amplitudes @ (data.templates(one) - templates) for one in moved])
    slopes = data.whiten(changes / steps[:, None]) / (np.linalg.norm(whitened[-1]) or 1)
    # What other amplitudes could imitate tells nothing of the point.
    slopes -= np.linalg.lstsq(whitened[:-1].T, slopes.T, rcond=INDEPENDENCE)[0].T @ whitened[:-1]
    axes, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
    # The covariance at each SNR is root^T root.
    root = axes.T / np.sqrt(np.outer(snrs, sizes) ** 2 + 12)[..., None]

    sky = root[..., :2] * widths[:2] * [math.cos(math.radians(point.dec_deg)), 1]
    ellipse = np.prod(np.linalg.svd(sky, compute_uv=False), axis=-1)
    errors = {AREA: -2 * math.pi * math.log(1 - 0.9) * ellipse}
    implied, others = model.implied_by(point), list(map(model.implied_by, moved))
    for key, value in implied.items():
        gradient = np.array([one[key] - value for one in others]) / steps
        errors[key] = np.linalg.norm(root @ gradient, axis=-1) / (value if "mass" in key else 1)
    return errors
