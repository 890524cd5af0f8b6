"""Residuals and the design matrix from PINT's model and our linear terms, and one linear fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from astropy.coordinates import get_body_barycentric
from astropy.time import Time

from pta_ringdown.formats.par_tim.job import Job
from pta_ringdown.formats.par_tim.pint_model import set_delay_before_orbit
from pta_ringdown.formats.par_tim.pint_toas import L_B, T_0_MJD, set_altitudes, site_name
from pta_ringdown.formats.par_tim.terms import DISPERSION_S, Term, Times, column_of
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

_DISPERSION = Term("DM", 1, False, DISPERSION_S, -2)
_ASTROMETRY = ("RAJ", "DECJ", "PMRA", "PMDEC", "ELONG", "ELAT", "PMELONG", "PMELAT", "PX")
# Larger columns, as of FB17, are scaled down, since their squares would overflow.
_LARGEST_COLUMN = 1e60


@dataclass(frozen=True)
class Timed:
    """PINT's model and TOAs, and the fit, in the order of the tim file."""

    model: Any
    toas: Any
    sites: list[str]
    radio_mhz: FloatArray  # at the barycentre
    prefit_s: FloatArray
    sigma_s: FloatArray
    design: FloatArray
    fitted: list[str]

    def postfit(self, sigma_s: FloatArray) -> tuple[FloatArray, int]:
        """Return the residuals after a fit with these errors, and the degrees of freedom."""
        weighted = self.design / sigma_s[:, None]
        weighted /= np.linalg.norm(weighted, axis=0)
        step, _, rank, _ = np.linalg.lstsq(weighted, self.prefit_s / sigma_s, rcond=None)
        return self.prefit_s - sigma_s * (weighted @ step), sigma_s.size - int(rank)

    @cached_property
    def residual_s(self) -> FloatArray:
        """The residuals after a fit with the bare TOA errors."""
        return self.postfit(self.sigma_s)[0]

    @property
    def rms_in_errors(self) -> float:
        """The RMS of the residuals, each in units of its error."""
        return float(np.sqrt(np.mean((self.residual_s / self.sigma_s) ** 2)))

    @property
    def rms_us(self) -> float:
        """The weighted RMS of the residuals."""
        return 1e6 * float(np.sqrt(np.average(self.residual_s**2, weights=self.sigma_s**-2)))


def timed_with(job: Job, model: Any, toas: Any, sites: list[str], scale: str) -> Timed:
    """Time the TOAs with a model that was read in the time scale `scale`."""
    rate = 1 - L_B * (scale == "TCB")  # seconds of TDB in one of that scale
    radio_mhz = np.asarray(model.barycentric_radio_freq(toas).to_value("MHz"), float)
    if model.CORRECT_TROPOSPHERE.value:
        set_altitudes(toas, model.ssb_to_psb_xyz_ICRS().value)
    columns = _term_columns(job, model, toas, sites, radio_mhz, rate)
    early_s, late_s = np.zeros((2, len(sites)))
    for term, column in zip(job.terms, columns, strict=True):
        total_s = early_s if term.before_orbit else late_s
        total_s += rate * term.value * column
    dispersion_s = column_of(_DISPERSION, Times(radio_mhz, radio_mhz), radio_mhz)
    early_s += dispersion_s * _further_dm(job, model, columns, dispersion_s, scale)
    set_delay_before_orbit(model, early_s)
    prefit_s = _prefit(job, model, toas, late_s - np.array(job.arrivals.residual_s))

    design, names = _pint_design(model, toas)
    free = [at for at, term in enumerate(job.terms) if term.fitted]
    design = np.column_stack([design, *(columns[at] for at in free)])
    names += [job.terms[at].name for at in free]
    if not (np.isfinite(prefit_s).all() and np.isfinite(design).all()):
        raise ValueError("the model gives NaN")
    sizes = abs(design).max(axis=0)
    design = (design / np.where(sizes > _LARGEST_COLUMN, sizes, 1))[:, sizes > 0]
    fitted = [name for name, size in zip(names, sizes, strict=True) if size]
    sigma_s = 1e-6 * np.array(job.arrivals.error_us)
    return Timed(model, toas, sites, radio_mhz, prefit_s, sigma_s, design, fitted)


def _term_columns(
    job: Job, model: Any, toas: Any, sites: list[str], radio_mhz: FloatArray, rate: float
) -> list[FloatArray]:
    if not job.terms:
        return []
    at_site = np.array(job.arrivals.mjd, float) + np.array(job.arrivals.clock_s) / SECONDS_PER_DAY
    tdb = np.asarray(model.get_barycentric_toas(toas).value, float)
    times = Times(at_site, T_0_MJD + (tdb - T_0_MJD) / rate)
    return [
        column_of(term, times, radio_mhz)
        * (np.equal(sites, site_name(job, term.site)) if term.site else 1)
        for term in job.terms
    ]


def _further_dm(
    job: Job, model: Any, columns: list[FloatArray], dispersion_s: FloatArray, scale: str
) -> FloatArray:
    """Return what the flags and the frequencies' time scale add to each dispersion measure."""
    dm, further = float(model.DM.value), np.array(job.arrivals.dm)
    if scale == "TCB" and not job.dilated:  # PINT's conversion to TDB assumes DILATEFREQ Y
        further -= 2 * L_B * dm
    whole = np.array(job.arrivals.whole_dm, float)  # NaN where there is none
    if (rows := np.isfinite(whole) & (dispersion_s > 0)).any():
        further[rows] += whole[rows] * (1 + L_B * (scale == "TCB")) - dm
        for term, column in zip(job.terms, columns, strict=True):
            if term.name.startswith("DMX_"):
                further[rows] -= term.value * column[rows] / dispersion_s[rows]
    return further


def _prefit(job: Job, model: Any, toas: Any, delay_s: FloatArray) -> FloatArray:
    """Return the residuals from the nearest or the numbered pulses, counted from the first TOA."""
    arrivals, spin_hz = job.arrivals, float(model.F0.value)
    phase = model.phase(toas, abs_phase=False)
    turns = np.asarray(phase.frac.value, float) + np.array(arrivals.turns) - spin_hz * delay_s
    if arrivals.pulse_numbers:
        missed = phase.int.value - np.array(arrivals.pulse_numbers, np.longdouble)
        turns += np.asarray(missed - missed[0], float)
    else:
        turns -= np.round(turns - turns[0])
    return (turns - turns[0] + np.array(arrivals.late_turns)) / spin_hz


def _pint_design(model: Any, toas: Any) -> tuple[FloatArray, list[str]]:
    """Return PINT's columns, with those of the astrometry for the Earth's centre as in tempo2.

    Barycentric TOAs thus have them too, for the errors of the position that barycentred them.
    """
    design, names, _ = model.designmatrix(toas)
    chain, at_sites = model.delay_deriv_chain(toas), toas.table["ssb_obs_pos"].copy()
    tdb = Time(np.asarray(toas.table["tdbld"], float), format="mjd", scale="tdb")
    toas.table["ssb_obs_pos"][:] = get_body_barycentric("earth", tdb).xyz.to_value("km").T
    for at, name in enumerate(names):
        if name in _ASTROMETRY:
            design[:, at] = model.d_delay_d_param(toas, name, chain=chain).value
    toas.table["ssb_obs_pos"][:] = at_sites
    return design, names
