"""Which pulsars a candidate rests on."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any, Self

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.noise.least_squares import fstat_of_sums, with_ridge
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import signal_space

# A candidate rests on the pulsars whose removal leaves less than this share of its F. A ringdown in
# the paper's array keeps about four fifths of its F without any two pulsars.
REMAINING_SHARE = 1 / 3
_PAIRED = 8  # pairs are tried among this many of the weightiest pulsars


@dataclass(frozen=True)
class PulsarSupport:
    """One pulsar's `share` of the log-likelihood ratio, out of 1, and F without that pulsar."""

    name: str
    share: float
    fstat_without: float  # at the same point, with the amplitudes fitted again


@dataclass(frozen=True)
class Support:
    """The pulsars by their share, and the one or two that the candidate rests on, if any."""

    pulsars: tuple[PulsarSupport, ...]
    rests_on: tuple[str, ...]
    fstat_without_two: float  # the least that is left without any two

    def judged(self, vetoes: Sequence[str]) -> "Support":
        """Return the support, with `rests_on` left empty unless the candidate is vetoed.

        A real signal rests on the pulsars that dominate, too, so that alone is no blame.
        """
        return self if vetoes else replace(self, rests_on=())

    def __repr__(self) -> str:
        shares = ", ".join(f"{one.name} {one.share:.0%}" for one in self.pulsars[:3])
        return f"Support({shares}{', ...' * (len(self.pulsars) > 3)}, rests_on={self.rests_on})"

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild the support from the keys of `as_dict`."""
        pulsars = tuple(PulsarSupport(**one) for one in values["pulsars"])
        return cls(pulsars, tuple(values["rests_on"]), values["fstat_without_two"])

    def as_dict(self, vetoes: Sequence[str]) -> dict[str, Any]:
        """Return the support as JSON values. A candidate with any veto is `flagged`."""
        return {
            "flagged": bool(vetoes),
            "rests_on": list(self.rests_on),
            "fstat_without_two": self.fstat_without_two,
            "pulsars": [asdict(pulsar) for pulsar in self.pulsars],
        }


def support_of(data: PulsarArray, point: Signal) -> Support:
    """Split F at this point among the pulsars.

    With the best amplitudes a, pulsar p has the share (a.N_p - a.M_p.a / 2) / F.
    """
    data = data.for_signal(point)
    # In the basis that makes the network's M the identity, leaving a pulsar out loses no precision.
    pieces = data.split(signal_space(data, point).whitened)
    residuals = data.split(data.whiten(data.residual_s))
    n = np.array([piece @ residual for piece, residual in zip(pieces, residuals, strict=True)])
    m = np.array([piece @ piece.T for piece in pieces])
    total_n, total_m = n.sum(axis=0), m.sum(axis=0)  # in this basis, N is the best amplitudes
    fstat = float(total_n @ total_n / 2)
    shares = (n @ total_n - np.einsum("i,pij,j->p", total_n, m, total_n) / 2) / (fstat or 1)

    def fstat_without(*left_out: int) -> float:
        rows = list(left_out)
        rest_n, rest_m = total_n - n[rows].sum(axis=0), total_m - m[rows].sum(axis=0)
        return float(fstat_of_sums(rest_n[None], with_ridge(rest_m, 1))[0])

    singles = [fstat_without(at) for at in range(len(n))]
    weightiest = [int(at) for at in np.argsort(singles, kind="stable")[:_PAIRED]]
    leading = sorted({*weightiest, *map(int, np.argsort(-shares)[:_PAIRED])})
    pairs = combinations(leading, min(2, len(leading)))
    pair = min(pairs, key=lambda two: fstat_without(*two))
    suspects = [(weightiest[0],), pair]
    essential = (group for group in suspects if fstat_without(*group) < REMAINING_SHARE * fstat)
    names = data.names
    return Support(
        pulsars=tuple(
            PulsarSupport(names[at], float(shares[at]), singles[at])
            for at in np.argsort(-shares, kind="stable")
        ),
        rests_on=tuple(names[at] for at in next(essential, ())),
        fstat_without_two=fstat_without(*pair),
    )
