import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.kernels.lanes import PART, WIDTH, fill, pack, store, unpack_low

LARGE = 2.0**100
numbers = st.floats(-LARGE, LARGE, width=32)


@kernel
def round_trip(high, low, out):
    packed = pack(fill(high), fill(low))
    store(out, 0, packed)
    store(out, WIDTH, unpack_low(packed))


@given(numbers, numbers)
def test_packed_numbers_keep_eight_bits(high, low):
    out = np.empty((2, WIDTH), np.float32)
    round_trip(high, low, out)
    assert out[:, 0] == pytest.approx([high, low], rel=2**-8, abs=2**-133)


@pytest.mark.skipif(PART < WIDTH, reason="needs a CPU with AVX-512")
def test_avx2_and_avx512_give_the_same_bits():
    def digests(**environment):
        environment["PYTHONPATH"] = os.pathsep.join(map(str, [ROOT / "src", ROOT / "tests"]))
        command = [sys.executable, Path(__file__).with_name("kernel_digests.py")]
        return subprocess.check_output(command, env=os.environ | environment, text=True).split()

    wide, narrow = digests(), digests(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma")
    assert (wide[0], narrow[0]) == ("16", "8")
    assert wide[1:] == narrow[1:]
