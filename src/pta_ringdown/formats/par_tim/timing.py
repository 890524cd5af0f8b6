"""The call of PINT, and one linear fit of the timing model."""

import io
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from pint.models import get_model
from pint.observatory import find_clock_file
from pint.residuals import Residuals
from pint.toa import get_TOAs

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.job import Job
from pta_ringdown.formats.par_tim.references import References
from pta_ringdown.formats.pulsar_names import short_list
from pta_ringdown.units import FloatArray

_GOOD_FIT = 3  # RMS in units of the errors
_BAD_FIT = 10


@dataclass(frozen=True)
class Timed:
    """PINT's model and TOAs, and the fit, in the order of the tim file."""

    model: Any
    toas: Any
    residual_s: FloatArray
    sigma_s: FloatArray
    design: FloatArray
    fitted: list[str]

    @property
    def rms_in_errors(self) -> float:
        return float(np.sqrt(np.mean((self.residual_s / self.sigma_s) ** 2)))

    @property
    def rms_us(self) -> float:
        return 1e6 * float(np.sqrt(np.average(self.residual_s**2, weights=self.sigma_s**-2)))


def time_pulsar(job: Job, references: References, notes: list[str]) -> Timed:
    """The post-fit residuals. What the user should know is added to `notes`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            timed = _best_fit(job, references, notes)
        except Exception as error:  # PINT has no one type for bad input
            raise _refusal(error, references) from None
    said = "\n".join(dict.fromkeys(str(warning.message) for warning in caught))
    if unknown := sorted(set(re.findall(r"Unrecognized parfile line '([^\s']+)", said))):
        notes.append(f"PINT ignores these lines of the par file: {short_list(unknown)}.")
    outside = re.findall(r"(?:out of range|No data points) in clock file '(.+)'", said)
    notes += [
        f"some TOAs lie outside the dates of {name}, and take its nearest correction."
        for name in outside
        if not _is_passing_step(name)
    ]
    if len(timed.fitted) == 1:
        notes.append("the par file marks no parameter as fitted, so only an offset is.")
    if timed.rms_in_errors > _BAD_FIT:
        notes.append(
            f"the post-fit RMS of {timed.rms_us:.4g} µs is {timed.rms_in_errors:.0f} times the TOA "
            "errors. Unless its noise is that strong, check UNITS, the jumps and the clock files."
        )
    return timed


def _is_passing_step(name: str) -> bool:
    """Whether a clock file starts and ends at zero. PINT drops the open ends of such a file."""
    if not name.endswith(".clk"):
        return False
    corrections = find_clock_file(name, format="tempo2").clock.value
    return bool(corrections.any() and not corrections[[0, -1]].any())


def _best_fit(job: Job, references: References, notes: list[str]) -> Timed:
    scale, *others = job.time_scales
    model = _model(job, scale, notes)
    toas = get_TOAs(
        io.StringIO(job.tim),
        ephem=references.ephemeris,
        include_bipm=references.bipm is not None,
        bipm_version=references.bipm,
        model=model,
    )
    timed = _fit(job, model, toas)
    if others and timed.rms_in_errors > _GOOD_FIT:
        rival = _fit(job, _model(job, others[0], notes), toas)
        if rival.rms_us < timed.rms_us / 1.1:
            notes.append(
                f"the par file has no UNITS line, and is read as {others[0]}, which gives an RMS "
                f"of {rival.rms_us:.4g} µs where {scale} gives {timed.rms_us:.4g} µs."
            )
            return rival
    if others and not job.from_tempo2:
        notes.append(f"the par file has no UNITS line, and is read as {scale}.")
    return timed


def _model(job: Job, scale: str, notes: list[str]) -> Any:
    model = get_model(io.StringIO(f"{job.par}UNITS {scale}\n"), allow_tcb=True, allow_T2=True)
    if fixed := sorted(set(model.free_params) - set(model.fittable_params)):
        notes.append(f"PINT cannot fit {short_list(fixed)}, so the par file's value stays.")
        for name in fixed:
            model[name].frozen = True
    return model


def _fit(job: Job, model: Any, toas: Any) -> Timed:
    mode = "use_pulse_numbers" if job.pulse_numbers else "nearest"
    residuals = Residuals(toas, model, track_mode=mode, use_abs_phase=False).time_resids
    residual = np.asarray(residuals.to_value("s"), float)
    sigma = np.asarray(toas.get_errors().to_value("s"), float)
    design, names, _ = model.designmatrix(toas)
    if not (np.isfinite(residual).all() and np.isfinite(design).all()):
        raise ValueError("the model gives NaN")
    used = design.any(axis=0)
    design = design[:, used]
    weighted = design / sigma[:, None]
    weighted /= np.linalg.norm(weighted, axis=0)
    step = np.linalg.lstsq(weighted, residual / sigma, rcond=None)[0]
    fitted = [name for name, keep in zip(names, used, strict=True) if keep]
    return Timed(model, toas, residual - sigma * (weighted @ step), sigma, design, fitted)


def _refusal(error: Exception, references: References) -> InputError:
    said = f"{error} {error.__cause__}"
    if missing := re.search(r"No clock file for (\S+)", said):
        return InputError(f"the clock file {missing[1]} is missing. {references.clock_cure}")
    if isinstance(error, OSError) or isinstance(error.__cause__, OSError):
        return InputError(f"PINT cannot get a file ({str(error)[:200]}). {references.clock_cure}")
    return InputError(
        f"PINT cannot time it with its tim file ({str(error)[:200] or type(error).__name__}). "
        "Correct that in the par, tim or clock file."
    )
