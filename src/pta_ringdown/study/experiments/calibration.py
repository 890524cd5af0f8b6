"""Where the truth falls in the posteriors of events drawn from the prior."""

import warnings
from dataclasses import dataclass

import numpy as np

from pta_ringdown.errors import InputWarning
from pta_ringdown.inference.posterior import posterior
from pta_ringdown.inference.prior import DEFAULT_SNR_RANGE, draw_ringdown
from pta_ringdown.physics.antenna import unwrap_ra
from pta_ringdown.physics.remnant import remnant_of_mode
from pta_ringdown.search.settings import SearchRanges
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng, keyed_seed
from pta_ringdown.study.cases import ArrayDesign, Row
from pta_ringdown.units import SECONDS_PER_DAY


@dataclass(frozen=True)
class Calibration:
    """Each row has the share of samples below each true value, and the sky map's level there."""

    design: ArrayDesign
    ranges: SearchRanges
    count: int

    def rows(self, index: int) -> list[Row]:
        array, seed = self.design.silent, self.design.master_seed
        rng = keyed_rng(seed, "calibration", index)
        point, snr, signal = draw_ringdown(array, self.ranges, DEFAULT_SNR_RANGE, rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the row has the chain's length
            data = add_noise(array.with_residuals(signal), rng)
            result = posterior(data, ranges=self.ranges, seed=keyed_seed(seed, "sampler", index))
        mass_msun, spin = remnant_of_mode(point.frequency_hz, point.tau_days * SECONDS_PER_DAY)
        truth = vars(point) | {"mass_msun": mass_msun, "spin": spin}
        truth["ra_deg"] = unwrap_ra(point.ra_deg, result.fit.point.ra_deg)
        ranks = {
            f"rank_{name}": float(np.mean(values < truth[name]))
            if values.size and np.isfinite(truth[name])
            else None
            for name, values in ((name, result.unwrapped(name)) for name in truth)
        }
        return [
            {
                "index": index,
                "snr": snr,
                **vars(point),
                **ranks,
                "sky_level": float(result.sky.credible_level(point.ra_deg, point.dec_deg)),
                "area_90_deg2": result.sky.area_deg2(0.9),
                "effective_samples": result.effective_samples,
                "converged": int(result.converged),
            }
        ]
