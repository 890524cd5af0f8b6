"""The limits of one data set, with its correlated background allowed for.

Integrating the red noise out is quick only in independent pulsars, so the common process is taken
as uncorrelated there. The effect of its correlation is computed exactly under the stated noise, as
the ratio of each result with the correlation to that without. That ratio corrects the result.

A limit over the sky rests on the array's blind directions. Anything in the data that looks like a
burst draws the posterior away from those directions, and can lower the limit a hundredfold. So each
limit is raised to at least the array's sensitivity, which is the limit from residuals of zero under
the stated noise (a power-constrained limit; Cowan, Cranmer, Gross & Vitells 2011, arXiv:1105.3166).
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.common_noise import without_correlation
from pta_ringdown.errors import InputError, warn
from pta_ringdown.inference.strain_limits.analysis import Analysis, Parts
from pta_ringdown.inference.strain_limits.result import StrainLimit, StrainLimits
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.storage.result import none_for_nan
from pta_ringdown.units import FloatArray, Progress

_NEAR_UPPER_END, _NEAR_LOWER_END = 3, 10  # factors, within which the prior's end sets a limit
_LARGEST_ERROR = 0.05  # of a limit
_LARGEST_LOG_ERROR = 0.3  # of the Bayes factor
# Beyond these, a correction that was computed with fixed noise is no longer a small one.
_LARGEST_FACTOR, _LARGEST_LOG_CORRECTION = 1.5, 2.0
_LOUD_LOG_BAYES = 10.0  # such a burst's time may be known better than the times are spaced


def set_strain_limits(
    analysis: Analysis,
    data: PulsarArray,
    marginalised: bool,
    threads: int,
    checkpoint: str | Path | None,
    progress: Progress,
) -> StrainLimits:
    """Return the limits and the Bayes factor. The data are `prepared` for the signal."""
    if not np.ptp(analysis.edges_mjd):
        raise InputError(
            f"The range of {analysis.ranges.time_key} has no width. A limit needs one."
        )
    analysis = analysis.resolving(data, marginalised)
    runs = {"main": (data, marginalised), "sensitivity": (data.with_residuals(0 * data.mjd), False)}
    if marginalised and data.correlation:
        runs |= {"correlated": (data, False), "uncorrelated": (without_correlation(data), False)}
    done = Checkpoint(checkpoint, "strain-limits", data, analysis, marginalised)

    def advance(fraction: float) -> None:
        progress(fraction / len(runs))

    advance(sum(name in done.trials for name in runs))
    main, floor, *fixed = (
        done.run_stage(name, partial(analysis.run, *run, Parts(threads, advance, done, name)))
        for name, run in runs.items()
    )
    result = _corrected(analysis, data, marginalised, main, floor, fixed)
    _warn_of_doubts(result)
    return result


def _corrected(
    analysis: Analysis,
    data: PulsarArray,
    marginalised: bool,
    main: Any,
    floor: Any,
    fixed: list[Any],
) -> StrainLimits:
    """Return the main run's results, times the ratio of the two `fixed` runs' if there are any.

    Each limit is at least that of the run `floor`.
    """
    runs, (lowest, highest) = [main, *fixed], analysis.grid.ends

    def corrected(key: str) -> FloatArray:
        """Return the corrected limits under this key, with NaN where there is no limit."""
        values, *others = np.array([run[key] for run in runs], float)
        values = values * others[0] / others[1] if fixed else values
        return np.clip(np.maximum(values, np.array(floor[key], float)), lowest, highest)

    def limit(at: int, parts: Sequence[int]) -> StrainLimit:
        """Return the limit of the stretch that has this index and these parts."""
        *estimates, least = (run["joint"][at] for run in (*runs, floor))
        (value, *others), errors = np.transpose(estimates).tolist()
        factor = others[0] / others[1] if fixed else 1.0
        posterior = value * factor, float(np.linalg.norm(errors))
        strain, error = max(posterior, tuple(least))
        strain = min(max(strain, lowest), highest)
        set_by_prior = not _NEAR_LOWER_END * lowest < strain < highest / _NEAR_UPPER_END
        flags = set_by_prior, least[0] > posterior[0]
        return StrainLimit(
            edges[parts[0]], edges[parts[-1] + 1], strain, error, factor, *flags, averaged[at]
        )

    edges = analysis.edges_mjd.tolist()
    averaged = none_for_nan(corrected("averaged"))
    limits = [limit(at, parts) for at, parts in enumerate(analysis.stretches)]
    (log_bayes, *others), errors = np.transpose([run["log_bayes_factor"] for run in runs]).tolist()
    correction = others[0] - others[1] if fixed else 0.0
    return StrainLimits(
        tuple(limits[: analysis.dates]),
        limits[analysis.dates],
        corrected("sky"),
        log_bayes + correction,
        float(np.linalg.norm(errors)),
        correction,
        analysis.grid.ends,
        marginalised,
        analysis.point_type.name,
        data.noise_convention,
        analysis.red_prior,
        limits[-1] if analysis.covered_parts else None,
    )


def _warn_of_doubts(result: StrainLimits) -> None:
    overall = result.overall
    error = max(limit.relative_error for limit in (overall, *result.by_date))
    if overall.set_by_prior:
        warn(
            f"The overall limit of {overall.strain_95:.2g} is set by the prior's range of the "
            "strain, and not by the data. Leave out the times that few pulsars cover, or widen it."
        )
    if (covered := result.well_covered) and result.overall_set_by_few_pulsars:
        warn(
            f"The overall limit of {overall.strain_95:.2g} is set by times at which fewer than "
            f"half of the pulsars were being timed. The array covers MJD {covered.start_mjd:.0f} "
            f"to {covered.end_mjd:.0f} well, and the joint limit there is {covered.strain_95:.2g}."
        )
    if result.log_bayes_factor > _LOUD_LOG_BAYES:
        warn(
            "The data favour a burst, or a fault that looks like one. The joint limits lie above "
            "that event, but the averaged ones need not. All are rough, and so is the Bayes "
            "factor. Judge the event with `candidates`."
        )
    elif error > _LARGEST_ERROR or result.log_bayes_factor_error > _LARGEST_LOG_ERROR:
        warn(
            f"The integral over the sky leaves errors of up to {error:.0%} in the limits, and of "
            f"{result.log_bayes_factor_error:.2f} in ln of the Bayes factor. Raise the effort."
        )
    factor, shift = overall.correlation_factor, result.log_bayes_factor_correlation
    if max(factor, 1 / factor) > _LARGEST_FACTOR or abs(shift) > _LARGEST_LOG_CORRECTION:
        warn(
            f"The background's correlation changes the overall limit by a factor of {factor:.2f}, "
            f"and ln of the Bayes factor by {shift:+.1f}. Both were computed with fixed noise, and "
            "such large corrections are rough."
        )
