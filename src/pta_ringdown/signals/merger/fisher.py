"""Rough errors of a merger's fit, from the curvature of its likelihood, in plain NumPy.

The Fisher matrix (dh/dx | dh/dy) is that of the search's templates, with their six amplitudes tied
to one distance and three angles. Each range adds the precision of a uniform law, 12 / width^2,
which bounds the directions that the data leave flat.
"""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger, MergerView, implied_by_merger
from pta_ringdown.units import FloatArray

_RA, _DEC, _LOG_MASS, _LOG_RATIO, _SPIN1, _SPIN2, _TIME, _LOG_DISTANCE, _COS_IOTA = range(9)
_STEP = 1e-7  # of a finite difference, as a share of each range
_DISTANCE_WIDTH = math.log(100)  # the distance has no range; this only bounds it in pure noise
# A parameter is not measured if its error is above this share of what its range alone gives.
# The curvature at one point understates a bent ridge: such a posterior fills most of the range.
_UNMEASURED_SHARE = 0.5


class RoughErrors(NamedTuple):
    """Standard deviations by key, and the parameters that are hardly narrower than their range."""

    errors: dict[str, float]
    not_measured: tuple[str, ...]


def rough_errors(
    data: PulsarArray, point: Merger, view: MergerView, ranges: MergerRanges
) -> RoughErrors:
    """Return the errors of a fit to these data. A parameter that the ranges fix has none."""
    centre, (low, high) = _coordinates(point, view), _edges(data, view, ranges)
    free = np.flatnonzero(high > low)
    steps = np.where(centre < (low + high) / 2, _STEP, -_STEP)[free]  # away from the nearer edge
    moved = centre + steps[:, None] * np.diag(high - low)[free]
    sources = [_source(place) for place in (centre, *moved)]
    signals = np.array([one.amplitudes(seen) @ data.templates(one) for one, seen in sources])
    slopes = data.whiten((signals[1:] - signals[0]) / steps[:, None])
    # The covariance is root^T root. The slopes' SVD keeps it positive along a thin ridge.
    bounded = np.hstack([slopes, math.sqrt(12) * np.eye(free.size)])
    axes, sizes, _ = np.linalg.svd(bounded, full_matrices=False)
    root = (axes / sizes).T
    reported = [_reported(*source) for source in sources]
    values = np.array([list(row.values()) for row in reported])
    spread = np.linalg.norm(root @ ((values[1:] - values[0]) / steps[:, None]), axis=0)
    errors = {key: float(x) for key, x in zip(reported[0], spread, strict=True) if x > 0}
    # The inclination's slope is infinite at the poles, so its cosine's interval is mapped instead.
    cosines = np.clip(centre[_COS_IOTA] + errors["iota_rad"] * np.array([-1, 1]), -1, 1)
    errors["iota_rad"] = float(np.ptp(np.arccos(cosines))) / 2
    names = np.array([*vars(point), *vars(view)])[free]
    flat = math.sqrt(12) * np.linalg.norm(root, axis=0) > _UNMEASURED_SHARE
    return RoughErrors(errors, tuple(names[flat].tolist()))


def _coordinates(point: Merger, view: MergerView) -> FloatArray:
    """Return the fields of the point and the view on the axes along which the prior is flat."""
    place = np.array([*vars(point).values(), *vars(view).values()])
    for axis in (_LOG_MASS, _LOG_RATIO, _LOG_DISTANCE):
        place[axis] = math.log(place[axis])
    place[_COS_IOTA] = math.cos(place[_COS_IOTA])
    return place


def _source(place: FloatArray) -> tuple[Merger, MergerView]:
    """Return the point and the view at this place: the inverse of `_coordinates`."""
    values = place.copy()
    for axis in (_LOG_MASS, _LOG_RATIO, _LOG_DISTANCE):
        values[axis] = math.exp(place[axis])
    values[_COS_IOTA] = math.acos(place[_COS_IOTA])
    for axis, name in ((_LOG_MASS, "total_mass_msun"), (_LOG_RATIO, "mass_ratio")):
        values[axis] = np.clip(values[axis], *MergerRanges.bounds[name])  # against rounding
    return Merger(*values[:_LOG_DISTANCE].tolist()), MergerView(*values[_LOG_DISTANCE:].tolist())


def _edges(data: PulsarArray, view: MergerView, ranges: MergerRanges) -> FloatArray:
    """Return the lowest and the highest place, as two rows."""
    masses = np.log([ranges.total_mass_msun, ranges.mass_ratio])
    times = ranges.times(data.mjd.min(), data.mjd.max())
    distance = math.log(view.distance_mpc) + _DISTANCE_WIDTH * np.array([-0.5, 0.5])
    own = ranges.ra_deg, ranges.dec_deg, *masses, ranges.spin, ranges.spin, times
    return np.transpose([*own, distance, (-1, 1), (0, math.pi), (0, math.pi)])


def _reported(point: Merger, view: MergerView) -> dict[str, float]:
    """Return all that gets an error, with the inclination's cosine in the inclination's place."""
    return (
        vars(point) | implied_by_merger(point) | vars(view) | {"iota_rad": math.cos(view.iota_rad)}
    )
