"""Whether a posterior is cut off by the edge of its prior."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pta_ringdown.physics.antenna import unwrap_ra
from pta_ringdown.search.quantities import Parameter
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray

_OUTER_PART = 0.1  # of the range, which holds that share of the prior
_PILED_SHARE = 0.3  # of the samples in the outer part; a flat posterior gives a third of this
# The gap from the edge to the 90% interval, over the interval's width. A normal law that is cut
# 1, 1.5 and 2 standard deviations from its peak gives 0.06, 0.10 and 0.17.
_TOUCHING_GAP = 0.1


def piled_edges(
    parameters: Sequence[Parameter], ranges: Ranges, samples: Mapping[str, FloatArray]
) -> Iterator[tuple[str, float]]:
    """Yield the name and the edge of each pile-up, unless nature itself sets that edge."""
    for parameter in parameters:
        edges, values = np.array(getattr(ranges, parameter.range_key)), samples[parameter.key]
        if parameter.key == "ra_deg":
            if np.ptp(edges) >= 360:  # a whole circle has no edge
                continue
            values = unwrap_ra(values, edges.mean())
        scale = np.log if parameter.logarithmic else np.asarray
        for edge in set(edges.tolist()) - set(parameter.possible):
            depth = abs(scale(values) - scale(edge)) / np.ptp(scale(edges))
            near, far = np.quantile(depth, [0.05, 0.95])
            if np.mean(depth < _OUTER_PART) > _PILED_SHARE and near < _TOUCHING_GAP * (far - near):
                yield parameter.key, edge
