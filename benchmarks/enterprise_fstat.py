"""F from enterprise's own pulsar objects and noise matrices, with the fixed parts made once."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from enterprise.pulsar import FeatherPulsar
from enterprise.signals import gp_signals, parameter, selections, signal_base, utils, white_signals
from scipy import linalg

from pta_ringdown import Intrinsic
from pta_ringdown.physics.antenna import antenna_pattern


def _model(pulsar: Any) -> Any:
    def stored(*names: str) -> Any:
        found = (pulsar.noisedict.get(f"{pulsar.name}_{name}") for name in names)
        return next((value for value in found if value is not None), None)

    def spectrum(*prefixes: str) -> Any:
        amplitude, gamma = (
            stored(*(f"{p}_{key}" for p in prefixes)) for key in ("log10_A", "gamma")
        )
        return amplitude and utils.powerlaw(
            log10_A=parameter.Constant(amplitude), gamma=parameter.Constant(abs(gamma))
        )

    by_backend, fixed = selections.Selection(selections.by_backend), parameter.Constant
    model = gp_signals.TimingModel(use_svd=True)
    model += white_signals.MeasurementNoise(
        efac=fixed(), log10_t2equad=fixed(), selection=by_backend
    )
    if any(key.endswith("ecorr") for key in pulsar.noisedict):
        model += white_signals.EcorrKernelNoise(log10_ecorr=fixed(), selection=by_backend)
    if red := spectrum("red_noise", "rn"):
        # Under another name, or the stored gamma with its negative sign would replace ours.
        components = stored("red_components") or 30
        model += gp_signals.FourierBasisGP(red, components=components, name="spin")
    if dispersion := spectrum("dm_gp"):
        basis = utils.createfourierdesignmatrix_dm(nmodes=stored("dm_gp_components") or 30)
        model += gp_signals.BasisGP(dispersion, basis, name="dm_gp")
    pta = signal_base.PTA([model(pulsar)])
    pta.set_default_params(pulsar.noisedict)
    return pta


def enterprise_fstat(folder: Path) -> tuple[list[Any], Callable[[Intrinsic], float]]:
    """The pulsars, and F as a function of the point."""
    pulsars = [FeatherPulsar.read_feather(str(path)) for path in sorted(folder.glob("*.feather"))]
    prepared = []
    for pulsar in pulsars:
        pta = _model(pulsar)
        factor = linalg.cho_factor(pta.get_TNT({})[0] + np.diag(pta.get_phiinv({})[0]))
        prepared.append((pulsar, pta.get_ndiag({})[0], pta.get_basis({})[0], factor))

    def evaluate(point: Intrinsic) -> float:
        products = np.zeros((5, 5))
        for pulsar, white, basis, factor in prepared:
            pattern = antenna_pattern(point.ra_deg, point.dec_deg, np.array(pulsar.pos)[:, None])
            series = np.vstack([point.templates(pulsar.toas / 86400, pattern), pulsar.residuals]).T
            weighted = np.column_stack([white.solve(column) for column in series.T.copy()])
            low_rank = basis.T @ weighted
            products += series.T @ weighted - low_rank.T @ linalg.cho_solve(factor, low_rank)
        return float(products[4, :4] @ np.linalg.solve(products[:4, :4], products[4, :4]) / 2)

    return pulsars, evaluate
