"""Making `physics/merger_table.npz` from IMRPhenomTHM (Estelles et al. 2022), through phenomxpy."""

import math
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from pta_ringdown.errors import InputError
from pta_ringdown.signals.merger.table import (
    HIGHER_MODES,
    LARGEST_MASS_RATIO,
    LARGEST_SPIN,
    NODES,
    series_degrees,
    series_terms,
)
from pta_ringdown.storage.files import replacing
from pta_ringdown.units import FloatArray

_GRID = (11, 9, 5)  # binaries along ln(mass ratio) and the two spins
_DEGREES, _HIGHER_TERMS = (9, 7, 4), 60
_LATE = np.arange(-3000, 250, 0.1)  # integrated numerically; earlier, the phase evolves slowly
_EARLY = -np.geomspace(-NODES[0], -_LATE[0], 2000)


def write_waveform_table(path: str | Path) -> None:
    ratios = np.exp(math.log(LARGEST_MASS_RATIO) * (chebpts1(_GRID[0]) + 1) / 2)
    binaries = np.array(list(product(ratios, *(LARGEST_SPIN * chebpts1(n) for n in _GRID[1:]))))
    degrees = series_degrees(_DEGREES)
    terms, series = series_terms(degrees, *binaries.T), {}
    parts = map(np.array, zip(*(tabulated(*binary) for binary in binaries), strict=True))
    for name, values in zip(("main", "higher", "remnant"), parts, strict=True):
        used = terms[:, :_HIGHER_TERMS] if name == "higher" else terms
        series[name] = np.tensordot(np.linalg.pinv(used), values, 1).astype(np.float32)
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, degrees=degrees, **series)  # type: ignore[arg-type]


def tabulated(mass_ratio: float, spin1: float, spin2: float) -> tuple[FloatArray, ...]:
    """One binary's entries, as `Table` describes them."""
    model = _model(mass_ratio, spin1, spin2)
    phases = model.phenT_classes["22"].pPhase
    carrier = phases.imr_phase(times=NODES) - phases.phiref0
    integrals, power = _integrated_modes(model)
    # Where the integral lags the mode itself, by about a quarter of a turn.
    phase = carrier - np.angle(integrals[2, 2] * np.exp(1j * carrier))
    higher = np.array([integrals[mode] * np.exp(0.5j * mode[1] * phase) for mode in HIGHER_MODES])
    main = [abs(integrals[2, 2]), phase - np.interp(0, NODES, phase), _memory_integral(power)]
    remnant = np.array([model.pWF.Mfinal, model.pWF.afinal])
    return np.array(main), np.stack([higher.real, higher.imag], axis=1), remnant


def _model(mass_ratio: float, spin1: float, spin2: float) -> Any:
    try:
        from phenomxpy import IMRPhenomTHM
    except ImportError:
        raise InputError('The table needs phenomxpy: pip install ".[waveforms]"') from None
    return IMRPhenomTHM(
        eta=mass_ratio / (1 + mass_ratio) ** 2,
        s1=[0, 0, spin1],
        s2=[0, 0, spin2],
        f_min=0.005,
        delta_t=0.5,
        numba_ansatze=False,
        mode_array=[[2, 2], *map(list, HIGHER_MODES)],
    )


def _integrated_modes(model: Any) -> tuple[dict[tuple[int, int], Any], FloatArray]:
    """Each mode's integral at the nodes, and |dh22/dt|^2 at the early and the late times."""
    early = np.append(NODES[_LATE[0] > NODES], _LATE[0])

    def with_rate(times: FloatArray) -> dict[str, Any]:
        before, now, after = (model.compute_hlms(times + step)[0] for step in (-0.5, 0, 0.5))
        return {key: (now[key], np.log(after[key] / before[key])) for key in now}

    slow, late, integrals = with_rate(early), model.compute_hlms(_LATE)[0], {}
    fade = np.clip((_LATE + 40) / 50, 0, 1)
    for mode in ((2, 2), *HIGHER_MODES):
        key = f"{mode[0]}{mode[1]}"
        value, rate = slow[key]
        # Two terms of the integration by parts, for a frequency that goes as t^(-3/8).
        inspiral = value / rate * (1 - 3 / (8 * early * rate))
        forward = inspiral[-1] + cumulative_trapezoid(late[key], _LATE, initial=0)
        # The model's joins leave a step of about 1% of the peak, which is faded out.
        forward -= forward[-1] * (1 - np.cos(np.pi * fade)) / 2
        integrals[mode] = np.append(
            inspiral[:-1], np.interp(NODES[early.size - 1 :], _LATE, forward)
        )
    power = abs(np.prod(with_rate(_EARLY[:-1])["22"], axis=0)), abs(np.gradient(late["22"], _LATE))
    return integrals, np.concatenate(power) ** 2


def _memory_integral(power: FloatArray) -> FloatArray:
    """From the peak on, of E: the energy that the (2, +-2) modes have ever radiated."""
    times = np.append(_EARLY[:-1], _LATE)
    # Before the first node the power goes as |t|^(-5/4).
    energy = cumulative_trapezoid(power, times, initial=0) - 4 * times[0] * power[0]
    # Backwards in time, so that the vast early values do not swamp the late ones.
    integral = CubicSpline(-times[::-1], energy[::-1] / (8 * np.pi)).antiderivative()
    return integral(0) - integral(-NODES)
