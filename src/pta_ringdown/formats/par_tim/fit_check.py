"""Our fit beside the par file's record of its own: NTOA, TRES and CHI2R."""

import math

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.observations import Observations
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.formats.par_tim.job import Job
from pta_ringdown.formats.par_tim.residuals import Timed

# A larger RMS than this multiple of TRES is worth a warning. Stale records seldom reach it.
_FAR_ABOVE_TRES = 1.5


def fit_check(job: Job, timed: Timed, notes: list[str]) -> dict[str, float]:
    """Return each stated value as `stated_KEY`, and ours as `KEY`.

    Ours come from a fit with the par file's own EFACs and EQUADs, as tempo2's do.
    """
    if not job.stated_fit:
        return {}
    sigma_s = _rescaled_errors(job, timed)
    residual_s, dof = timed.postfit(sigma_s)
    ours = {
        "ntoa": sigma_s.size,
        "tres_us": 1e6 * math.sqrt(np.average(residual_s**2, weights=sigma_s**-2)),
        "chi2r": float(np.sum((residual_s / sigma_s) ** 2)) / max(dof, 1),
    }
    if ours["tres_us"] > _FAR_ABOVE_TRES * job.stated_fit.get("tres_us", math.inf):
        notes.append(
            f"the post-fit RMS is over {_FAR_ABOVE_TRES} times the par file's TRES. That may be "
            "stale, or have had the red noise taken out. The command inspect shows both."
        )
    stated = {f"stated_{key}": value for key, value in job.stated_fit.items()}
    return stated | {key: ours[key] for key in job.stated_fit}


def _rescaled_errors(job: Job, timed: Timed) -> np.ndarray:
    arrivals, mjd = job.arrivals, np.array(job.arrivals.mjd, float)
    flags = arrivals.flags | {"telescope": timed.sites}
    seen = Observations(timed.sigma_s, np.full(mjd.size, ""), np.array(arrivals.radio_mhz), flags)
    pulsar = Pulsar(job.name, 0, 0, mjd, timed.residual_s, timed.sigma_s, observations=seen)
    return NoiseRecipe(pulsar, job.white_noise).white_sigma_s
