"""Search pulsar timing arrays for the ringdown of supermassive black holes.

The names here are the public API. Everything in the subpackages may change between releases.
"""

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.residual_table import read_residual_table as read_data
from pta_ringdown.data.residual_table import write_residual_table
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.physics.amplitudes import Extrinsic
from pta_ringdown.physics.waveform import Intrinsic
from pta_ringdown.search.driver import find_ringdown
from pta_ringdown.search.fit import Fit, fit_at
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.settings import SearchRanges, SwarmSettings
from pta_ringdown.simulate.injection import add_noise, inject

__all__ = [
    "Extrinsic",
    "Fit",
    "InputError",
    "InputWarning",
    "Intrinsic",
    "Pulsar",
    "PulsarArray",
    "SearchRanges",
    "SwarmSettings",
    "add_noise",
    "find_ringdown",
    "fit_at",
    "fstat",
    "inject",
    "read_data",
    "write_residual_table",
]
