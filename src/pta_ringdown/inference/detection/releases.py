"""Whether the releases of a joined array agree on the size of a fitted signal.

With h_g the fit h in release g alone, each release could have a factor of its own on h_g. From
N_g = <r|h_g> and M = <h_g|h_g'>, those factors are 1 + M^-1 x, and their chi-square is

    x (M + s^2 M M)^-1 x,    x_g = N_g - sum_g' M_gg'.

The red noise cancels between releases, so their slow differences are measured far better than a
slow signal is. Real releases do differ a little, so each factor may be off by s besides its noise.
"""

from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.detection.layout import Layout
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import fitted_signal

_SPREAD = 0.1  # by which a release's factor on the signal may be off, besides its noise
_CHANCE = 1e-3  # at most, that noise makes the releases of a real signal disagree
_LEAST_SNR_SQUARED = 1  # a release that would show less of the signal cannot tell


class ReleaseTest(NamedTuple):
    """The chi-square of the releases' own factors. It has no freedom in data of one release."""

    chi_square: float = 0.0
    freedom: int = 0

    @property
    def fails(self) -> bool:
        """Whether the releases differ by more than a real signal's would."""
        from scipy import special

        return bool(self.freedom and self.chi_square > special.chdtri(self.freedom, _CHANCE))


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
    excess, m = (n - m.sum(axis=1))[seen], m[seen][:, seen]
    chi_square = excess @ np.linalg.lstsq(m + _SPREAD**2 * m @ m, excess)[0]
    return ReleaseTest(float(chi_square), int(seen.sum()) - 1)
