"""Whether the releases of a joined array agree on the size of a fitted signal.

With h_g the fit h in release g alone, each release gets a factor of its own on h_g. From
N_g = <r|h_g> and M = <h_g|h_g'>, those factors lower the fit's chi-square by

    x M^-1 x,    x_g = N_g - sum_g' M_gg'.

For a real signal that is a chi-square variate.
"""

from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.detection.layout import Layout
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import fitted_signal

_LEAST_SNR_SQUARED = 1  # a release that would show less of the signal cannot tell


class ReleaseTest(NamedTuple):
    """The chi-square of the releases' own factors. It has no freedom in data of one release."""

    chi_square: float = 0.0
    freedom: int = 0


def release_test(layout: Layout, data: PulsarArray, point: Signal) -> ReleaseTest:
    """Compare the releases at this point. `data` has the layout's samples, in any slide."""
    if len(layout.release_masks) < 2:
        return ReleaseTest()
    each = data.whiten(layout.release_masks * fitted_signal(data, point))
    n, m = each @ data.whitened_residuals, each @ each.T
    seen = np.diag(m) > _LEAST_SNR_SQUARED
    if seen.sum() < 2:
        return ReleaseTest()
    # The others keep the common factor, which is 1 at the fit.
    excess = (n - m.sum(axis=1))[seen]
    return ReleaseTest(
        float(excess @ np.linalg.lstsq(m[seen][:, seen], excess)[0]), int(seen.sum()) - 1
    )
