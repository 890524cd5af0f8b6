"""One pulsar's noise, and the map that whitens it. No TOA-by-TOA matrix is formed."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.noise.terms import Jitter, Process, Term
from pta_ringdown.units import DAYS_PER_YEAR, FloatArray, IntArray

if TYPE_CHECKING:
    from pta_ringdown.noise.whitening import LocalWhitening


class Modes(NamedTuple):
    """Orthonormal directions in white-noise units, and how much of each whitening leaves."""

    timing: FloatArray  # (samples, rank): nothing survives
    process: FloatArray  # (samples, modes)
    survival: FloatArray


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """White noise of `sigma_s` plus the `terms`, in the samples taken at `mjd`.

    It keeps its own times, so that a time slide moves the templates and leaves the noise in place.
    """

    mjd: FloatArray
    sigma_s: FloatArray
    terms: tuple[Term, ...] = ()
    design: FloatArray | None = None  # of the timing model, (samples, parameters)
    white_terms: tuple[str, ...] = ()
    ignored_keys: tuple[str, ...] = ()
    convention: str = "enterprise"  # by which the stated values were read
    # What the searches have computed from the other fields, and keep here.
    derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def jitters(self) -> list[Jitter]:
        return [term for term in self.terms if isinstance(term, Jitter)]

    @property
    def dense_terms(self) -> list[Term]:
        return [term for term in self.terms if not isinstance(term, Jitter)]

    @property
    def processes(self) -> dict[str, PowerLaw]:
        return {term.name: term.law for term in self.terms if isinstance(term, Process)}

    @property
    def term_names(self) -> list[str]:
        return [*(self.white_terms or ["white"]), *(term.name for term in self.dense_terms)]

    @cached_property
    def columns(self) -> int:
        """How many dense columns describe the correlated noise and the timing model."""
        timing = 0 if self.design is None else self.design.shape[1]
        return timing + sum(term.variances().size for term in self.dense_terms)

    @cached_property
    def is_white(self) -> bool:
        return not self.columns and not any(term.rms_s.any() for term in self.jitters)

    def with_term(self, term: Term) -> "NoiseModel":
        """With this term last, in place of any other of its name."""
        return replace(self, terms=(*(old for old in self.terms if old.name != term.name), term))

    def subset(self, rows: IntArray) -> "NoiseModel":
        """The same terms, seen in fewer samples."""
        return replace(
            self,
            mjd=self.mjd[rows],
            sigma_s=self.sigma_s[rows],
            terms=tuple(term.subset(rows) for term in self.terms),
            design=None if self.design is None else self.design[rows],
        )

    def dense_basis(self) -> FloatArray:
        """The columns of all but the jitter, scaled so that their coefficients have variance 1."""
        blocks = (term.columns(self.mjd) * np.sqrt(term.variances()) for term in self.dense_terms)
        return np.hstack([np.empty((self.mjd.size, 0)), *blocks])

    def draw_correlated(self, rng: np.random.Generator) -> FloatArray:
        """One realization of everything but the independent white noise, in seconds."""
        # Seeded results rest on a draw for each sample even where there is no jitter.
        none = Jitter("", np.arange(self.mjd.size), np.zeros(self.mjd.size))
        jitter = sum(
            term.rms_s * rng.standard_normal(term.group.max() + 1)[term.group]
            for term in self.jitters or [none]
        )
        return jitter + self._drawn_basis @ rng.standard_normal(self._drawn_basis.shape[1])

    @cached_property
    def _drawn_basis(self) -> FloatArray:
        """Kept from the first draw on, since a background makes many."""
        return self.dense_basis()

    @cached_property
    def whiten_locally(self) -> "LocalWhitening":
        from pta_ringdown.noise.whitening import LocalWhitening

        return LocalWhitening(self.sigma_s, [term.columns(self.mjd) for term in self.jitters])

    @cached_property
    def timing_modes(self) -> FloatArray:
        """An orthonormal basis of the locally whitened timing model."""
        return self._timing_bases[0]

    @property
    def timing_basis(self) -> FloatArray:
        """An orthonormal basis of the timing model itself."""
        return np.linalg.qr(self._scaled_design() @ self._timing_bases[1])[0]

    def _scaled_design(self) -> FloatArray:
        design = np.empty((self.mjd.size, 0)) if self.design is None else self.design
        design = design[:, design.any(axis=0)]
        return design / abs(design).max(axis=0)

    @cached_property
    def _timing_bases(self) -> tuple[FloatArray, FloatArray]:
        """The modes, and the combinations of the scaled design that whiten to them."""
        design = self.whiten_locally(self._scaled_design())
        norms = np.linalg.norm(design, axis=0)
        u, s, vt = np.linalg.svd(design / norms, full_matrices=False)
        kept = s > s.max(initial=0) * 1e-13  # the rest are columns that repeat others
        return u[:, kept], (vt[kept] / s[kept, None] / norms).T

    def log_determinant(self) -> float:
        """Of the covariance, within the space of series that the timing model cannot absorb."""
        unwhitened = self._scaled_design() @ self._timing_bases[1]
        timing = np.log(abs(np.diag(np.linalg.qr(unwhitened, mode="r")))).sum()
        suppressed = np.log(self.modes.survival).sum()
        return self.whiten_locally.log_determinant - 2 * float(timing + suppressed)

    def without_timing(self, whitened: FloatArray) -> FloatArray:
        """Locally whitened series, with the timing model projected out."""
        for _ in range(2):  # the second pass removes the first one's rounding, for steep spectra
            whitened = whitened - self.timing_modes @ (self.timing_modes.T @ whitened)
        return whitened

    @cached_property
    def modes(self) -> Modes:
        basis = self.without_timing(self.whiten_locally(self.dense_basis()))
        u, s, _ = np.linalg.svd(basis, full_matrices=False)
        matters = s > 1e-6  # weaker modes change the inner product by less than 1e-12
        return Modes(self.timing_modes, u[:, matters], 1 / np.hypot(1, s[matters]))

    def suppress(self, series: FloatArray) -> FloatArray:
        """Remove the timing model and damp the processes, in locally whitened series."""
        timing, process, survival = self.modes
        series = series - timing @ (timing.T @ series)
        return series - process @ ((process.T @ series).T * (1 - survival)).T

    def whiten(self, series: FloatArray) -> FloatArray:
        """Along the first axis. Dot products of the results are the noise's inner products."""
        return self.suppress(self.whiten_locally(series))


def generic_design(mjd: FloatArray) -> FloatArray:
    """A timing model for data without one: spin-down, position, proper motion and parallax."""
    t = (mjd - mjd.mean()) / DAYS_PER_YEAR
    cos, sin = np.cos(2 * math.pi * t), np.sin(2 * math.pi * t)
    return np.column_stack([t**0, t, t**2, cos, sin, t * cos, t * sin, cos**2 - sin**2, cos * sin])
