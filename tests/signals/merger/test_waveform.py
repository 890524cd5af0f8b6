import math
from dataclasses import replace

import numpy as np
import pytest
from astropy import constants, units
from helpers import direction, textbook_pattern
from scipy import integrate, special

from pta_ringdown import InputError, Merger, MergerView
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.signals.merger.table import NODES, at_nodes, table

MASS_MSUN = 1e10
MASS_S = (MASS_MSUN * constants.GM_sun / constants.c**3).to_value("s")


def modes(binary, time):
    """h22, its integral and the memory's E, at times in units of the mass."""
    merger, time = Merger(0, 0, MASS_MSUN, *binary, 0), np.asarray(time, float)
    before, now, after = (
        merger.waves((time + x) * MASS_S / 86400) / MASS_S for x in (-0.2, 0, 0.2)
    )
    rate = (after - before) / 0.4
    return rate[0] + 1j * rate[1], now[0] + 1j * now[1], rate[2]


# From SEOBNRv4 in LALSuite 8.0.2: |h22| at 1000 M before its peak and there, M omega at -1000 M,
# and the energy radiated from -1000 M on. The test below recomputes them where LALSuite is at hand.
SEOBNR = {
    (1, 0, 0): (0.1327, 0.3944, 0.05337, 0.0376),
    (4, 0, 0): (0.09042, 0.2403, 0.0594, 0.01291),
    (2, 0.6, -0.3): (0.1236, 0.3452, 0.05859, 0.0387),
    (6, -0.5, 0.5): (0.06883, 0.178, 0.05734, 0.00508),
}


@pytest.mark.parametrize("binary", SEOBNR)
def test_amplitude_frequency_and_memory_match_another_family(binary):
    (early, peak, _), _, energy = modes(binary, [-1000, 0, 300])
    omega = np.angle(np.divide(*modes(binary, [-1005, -995])[0])) / 10
    assert (abs(early), abs(peak), omega) == pytest.approx(SEOBNR[binary][:3], rel=0.02)
    # The two families' own energies differ by up to 3.1% where the masses are unequal.
    assert energy[2] - energy[0] == pytest.approx(
        SEOBNR[binary][3], rel=0.02 if binary[0] < 3 else 0.04
    )


def seobnr(binary):
    lal, simulation = pytest.importorskip("lal"), pytest.importorskip("lalsimulation")
    ratio, spin1, spin2 = binary
    mass_s, heavier = 50 * lal.MTSUN_SI, 50 * lal.MSUN_SI * ratio / (1 + ratio)
    plus, cross = simulation.SimInspiralChooseTDWaveform(
        *(heavier, heavier / ratio, 0, 0, spin1, 0, 0, spin2, 1.0, 0, 0, 0, 0, 0),
        *(0.25 * mass_s, 0.005 / mass_s, 0, None, simulation.SEOBNRv4),
    )
    mode = (plus.data.data - 1j * cross.data.data) / (
        50 * lal.MRSUN_SI * math.sqrt(5 / 4 / math.pi)
    )
    peak = np.argmax(abs(mode))
    early, power = peak - 4000, abs(np.gradient(mode, 0.25)) ** 2
    omega = abs(np.angle(mode[early - 20] / mode[early + 20])) / 10
    return abs(mode[early]), abs(mode[peak]), omega, power[early:].sum() * 0.25 / (8 * math.pi)


@pytest.mark.parametrize("binary", SEOBNR)
def test_the_other_familys_values_are_its_own(binary):
    assert seobnr(binary) == pytest.approx(SEOBNR[binary], rel=1e-3)


@pytest.mark.parametrize(
    ("ratio", "strain", "integral", "energy", "remnant"),
    [
        (
            1,
            (0.1329, 0.2249, 0.3938, 0.3149),
            (2.494, 1.887, 1.115, 0.662),
            0.0419,
            (0.9516, 0.6864),
        ),
        (
            4,
            (0.0904, 0.1456, 0.2403, 0.1935),
            (1.511, 1.189, 0.769, 0.470),
            0.0156,
            (0.9779, 0.4716),
        ),
    ],
)
def test_the_table_has_the_models_own_values(ratio, strain, integral, energy, remnant):
    # IMRPhenomTHM on a fine grid, with the energy counted from -20000 M.
    found = modes((ratio, 0, 0), [-1000, -100, 0, 10, -20000, 300])
    assert abs(found[0][:4]) == pytest.approx(strain, rel=0.02)
    assert abs(found[1][:4]) == pytest.approx(integral, rel=0.02)
    assert found[2][5] - found[2][4] == pytest.approx(energy, rel=0.02)
    mass_msun, spin = Merger(0, 0, MASS_MSUN, ratio, 0, 0, 0).remnant()
    assert (mass_msun / MASS_MSUN, spin) == pytest.approx(remnant, abs=1e-3)


def test_the_shipped_table_is_what_the_package_gives():
    pytest.importorskip("phenomxpy")
    from pta_ringdown.signals.merger.tabulating import tabulated

    binary, within = (3.3, 0.5, -0.4), (NODES > -1e5) & (NODES < 30)
    amplitude, phase, _ = (at_nodes(table().main, *binary) - tabulated(*binary)[0])[:, within]
    assert abs(amplitude).max() < 0.005
    assert abs(phase).max() < 0.05


def test_the_early_inspiral_is_the_quadrupole_formula():
    # A pulsar term: 3000 years early, where the residual is that of a circular Newtonian binary.
    merger, view = Merger(40, 10, 1e9, 3, 0, 0, 1.1e6), MergerView(100, 0.7, 0.3, 0)
    days, pulsar = np.linspace(0, 8000, 8001), direction(200, 55)
    pattern = antenna_pattern(40, 10, pulsar[:, None])
    signal = merger.amplitudes(view) * [1, 1, 0, 1, 1, 0] @ merger.templates(days, pattern)
    chirp_s = MASS_S / 10 * (3 / 16) ** 0.6
    omega = 2 * (5 / 256 / (1.096e6 * 86400)) ** (3 / 8) * chirp_s ** (-5 / 8)
    strain = (
        4
        * chirp_s ** (5 / 3)
        * (omega / 2) ** (2 / 3)
        / (100 * units.Mpc / constants.c).to_value("s")
    )
    response = complex(*textbook_pattern(40, 10, pulsar)) * np.exp(0.6j)
    size = np.hypot(response.real * (1 + math.cos(0.7) ** 2) / 2, response.imag * math.cos(0.7))
    # Post-Newtonian terms still take 2% off.
    assert abs(signal).max() == pytest.approx(strain * size / omega, rel=0.03, abs=0)


def test_higher_modes_have_their_newtonian_share():
    # Beside the (2, 2) mode, (3, 3) has 3/4 sqrt(15/14) delta v, and is integrated at 3/2 its rate.
    series, at = table(), np.searchsorted(NODES, -3e6)
    share = (
        np.hypot(*at_nodes(series.higher, 4, 0, 0)[1, :, at])
        / at_nodes(series.main, 4, 0, 0)[0, at]
    )
    speed = (5 / (256 * 0.16 * -NODES[at])) ** (1 / 8)
    assert share == pytest.approx(0.75 * math.sqrt(15 / 14) * 0.6 * speed / 1.5, rel=0.05)


def early_harmonics(mass_ratio, iota, ra_deg, dec_deg, pulsar, psi=0.0):
    """The orbital speed, and the strain's first four harmonics of the orbit and its offset."""
    merger, view = (
        Merger(ra_deg, dec_deg, MASS_MSUN, mass_ratio, 0, 0, 0),
        MergerView(1, iota, psi, 0),
    )
    time, pattern = -3e6 + 5.0 * np.arange(6000), antenna_pattern(ra_deg, dec_deg, pulsar[:, None])
    strain = np.gradient(merger.response(view, time * MASS_S / 86400, pattern), time)
    orbit = -np.unwrap(np.angle(modes((mass_ratio, 0, 0), time)[0])) / 2
    waves = [f(k * orbit) for k in range(1, 5) for f in (np.cos, np.sin)]
    fit = np.linalg.lstsq(np.column_stack([*waves, orbit**0])[1:-1], strain[1:-1])[0]
    return (np.ptp(orbit) / np.ptp(time)) ** (1 / 3), fit[:-1:2] - 1j * fit[1::2], fit[-1]


@pytest.mark.parametrize(("ratio", "iota"), [(1, math.pi / 2), (4, 1.1), (8, 2.4)])
def test_harmonics_and_memory_have_their_post_newtonian_signs(ratio, iota):
    # Blanchet (2014), Living Rev. Relativ. 17, 2, section 9.4, as multiples of 2 eta v^2 M / D.
    # Whichever way the basis is turned, the products below are the same.
    # A pulsar due north of the source sees plus alone.
    speed, (first, second, third, fourth), memory = early_harmonics(
        ratio, iota, 0, 0, direction(0, 90)
    )
    c, s, eta = math.cos(iota), math.sin(iota), ratio / (1 + ratio) ** 2
    delta = math.sqrt(1 - 4 * eta)
    expected_second = -(1 + c**2)
    expected_third = 9 / 8 * s * delta * (1 + c**2) * speed
    expected_first = -2 / 3 * s * delta * speed  # the part of the (2, 1) mode
    expected_fourth = -4 / 3 * s**2 * (1 + c**2) * (1 - 3 * eta) * speed**2
    expected_memory = -(s**2) * (17 + c**2) / 96
    size = abs(second / expected_second)
    assert memory / size == pytest.approx(abs(expected_memory) * np.sign(memory), rel=0.05)
    flip = np.sign(memory / expected_memory)
    unit = flip * second / expected_second / size  # exp(2i phase)
    assert flip * fourth / size / unit**2 == pytest.approx(expected_fourth, rel=0.1)
    if delta:
        assert third**2 / size**2 / unit**3 == pytest.approx(expected_third**2, rel=0.15)
        assert first * third / size**2 / unit**2 == pytest.approx(
            expected_first * expected_third, rel=0.15
        )


def test_the_angles_map_to_lal_s_as_the_manual_says():
    lal, simulation = pytest.importorskip("lal"), pytest.importorskip("lalsimulation")
    iota, psi, pulsar, mass_s = 1.1, 0.35, direction(170, -10), 50 * lal.MTSUN_SI
    plus, cross = simulation.SimInspiralChooseTDWaveform(
        *(40 * lal.MSUN_SI, 10 * lal.MSUN_SI, 0, 0, 0, 0, 0, 0, 1.0, iota, 0, 0, 0, 0),
        *(0.5 * mass_s, 0.008 / mass_s, 0.008 / mass_s, None, simulation.IMRPhenomTHM),
    )
    arm = np.outer(pulsar, pulsar) / (2 - 2 * pulsar @ direction(40, 25))
    response = lal.ComputeDetAMResponse(
        arm.astype(np.float32), *np.radians([40, 25]), math.pi / 2 - psi, 0
    )
    time = (float(plus.epoch) + plus.deltaT * np.arange(plus.data.length)) / mass_s
    late = (time > -600) & (time < 40)
    theirs, days = np.dot(response, [plus.data.data, cross.data.data])[late], time[late] * MASS_S
    merger, pattern = (
        Merger(40, 25, MASS_MSUN, 4, 0, 0, 0),
        antenna_pattern(40, 25, pulsar[:, None]),
    )
    overlaps = []
    for phase in np.linspace(0, 2 * math.pi, 300):
        view = MergerView(1, iota, psi, phase)
        memory = merger.amplitudes(view)[2::3] @ merger.templates(days / 86400, pattern)[2::3]
        ours = np.gradient(merger.response(view, days / 86400, pattern) - memory)
        overlaps.append(ours @ theirs / np.linalg.norm(ours) / np.linalg.norm(theirs))
    assert max(overlaps) > 0.998


def harmonic(degree, order, iota):
    """Of spin weight -2, from Goldberg's sum."""
    norm = math.factorial(degree + order) * math.factorial(degree - order) * (2 * degree + 1)
    norm /= 4 * math.pi * math.factorial(degree - 2) * math.factorial(degree + 2)
    total = sum(
        special.comb(degree + 2, r)
        * special.comb(degree - 2, r - 2 - order)
        * (-1) ** (degree - r)
        / math.tan(iota / 2) ** (2 * r - 2 - order)
        for r in range(degree + 3)
    )
    return (-1) ** order * math.sqrt(norm) * math.sin(iota / 2) ** (2 * degree) * total


@pytest.mark.parametrize("mode", [(2, 2), (2, 1), (3, 3), (4, 4)])
def test_each_mode_comes_with_its_harmonic_and_its_mirror(mode):
    (degree, order), value = mode, 0.3 - 0.8j
    turn = np.exp(0.4j * order)
    expected = harmonic(degree, order, 1.1) * turn * value
    expected += harmonic(degree, -order, 1.1) / turn * (-1) ** degree * value.conjugate()
    assert np.dot(MergerView(1, 1.1, 0, 0.4).weights(mode), [0.3, -0.8]) == pytest.approx(expected)


def test_the_memory_is_the_integral_over_the_radiated_energy():
    # Thorne (1992): h+ = 4 / D times the integral of dE/dOmega (n_a n_b)^TT / (1 - n.N).
    iota = 1.1
    towards, first = direction(0, 90 - math.degrees(iota)), direction(0, -math.degrees(iota))

    def integrand(azimuth, height):
        n = direction(math.degrees(azimuth), math.degrees(math.asin(height)))
        flux = 5 / (128 * math.pi) * ((1 + height) ** 4 + (1 - height) ** 4)
        return 4 * flux * ((n @ first) ** 2 - n[1] ** 2) / 2 / (1 - n @ towards)

    expected = integrate.dblquad(integrand, -1, 1, 0, 2 * math.pi, epsabs=1e-4)[0]
    assert MergerView(1, iota, 0, 0).memory_weight == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("change", [{"mass_ratio": 0.5}, {"spin1": 1}, {"total_mass_msun": 10}])
def test_a_binary_outside_the_table_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(Merger(0, 0, 1e10, 1, 0, 0, 0), **change)
