"""Pulsars' positions and distances."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.ledger import Entry
from pta_ringdown.errors import InputError, listed
from pta_ringdown.units import FloatArray, IntArray, Interval


@dataclass(frozen=True, eq=False)
class Catalog:
    """Pulsars with equatorial positions."""

    names: list[str]
    ra_deg: FloatArray
    dec_deg: FloatArray
    distance_kpc: FloatArray  # NaN where it is unknown
    aliases: Mapping[str, str] = field(default_factory=dict)  # other names, each to its own
    ledger: tuple[Entry, ...] = field(default=(), compare=False)  # of its file's columns
    # What a simulated array takes from the catalog, by column. NaN or "" where it is not given.
    timing: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Catalog of {len(self.names):,} pulsars ({listed(self.names, 4)})>"

    def row_of(self, name: str) -> int | None:
        """Find the row of a pulsar under any of its names, with or without PSR, J or B."""
        letter, rest = _name_parts(name)
        matches = self._rows.get(rest, [])
        rows = {row for other, row in matches if other == letter}
        rows = rows or {row for other, row in matches if not (other and letter)}
        if len(rows) > 1:
            twins = " and ".join(self.names[row] for row in sorted(rows))
            raise InputError(f"Pulsar {name} could be {twins} of the catalog. Use its full name.")
        return rows.pop() if rows else None

    def ledger_for(self, data: PulsarArray) -> list[Entry]:
        """Return the ledger, in which each column that was read has the listed pulsars' TOAs."""
        toas = sum(x.mjd.size for x in data.pulsars if self.row_of(x.name) is not None)
        return [entry if entry.is_named else replace(entry, toas=toas) for entry in self.ledger]

    @cached_property
    def _rows(self) -> dict[str, list[tuple[str, int]]]:
        own = {name: row for row, name in enumerate(self.names)}
        others = {alias: own[name] for alias, name in self.aliases.items() if name in own}
        rows: dict[str, list[tuple[str, int]]] = {}
        for name, row in (others | own).items():
            letter, rest = _name_parts(name)
            rows.setdefault(rest, []).append((letter, row))
        return rows

    def nearest(self, count: int) -> "Catalog":
        """Return the nearest pulsars in order of distance. In a tie, the earlier row wins."""
        if count > len(self.names):
            raise InputError(
                f"The catalog has {len(self.names)} pulsars, too few for an array of {count}. "
                "Lower array.pulsars, widen any cuts, or use a larger catalog."
            )
        return self.subset(np.argsort(self.distance_kpc, kind="stable")[:count])

    def within(self, dec_deg: Interval | None, period_ms: Interval | None) -> "Catalog":
        """Return the pulsars in these ranges. A cut in period drops those of unknown period."""
        kept = np.ones(len(self.names), bool)
        if period_ms and "period_s" not in self.timing:
            raise InputError("The catalog has no periods. Leave out catalog.period_ms.")
        for values, ends in (self.dec_deg, dec_deg), (1e3 * self.given("period_s"), period_ms):
            kept &= (values >= ends[0]) & (values <= ends[1]) if ends else True
        return self.subset(np.flatnonzero(kept))

    def subset(self, rows: IntArray) -> "Catalog":
        """Return the pulsars of these rows, in this order."""
        places = self.ra_deg[rows], self.dec_deg[rows], self.distance_kpc[rows]
        timing = {name: values[rows] for name, values in self.timing.items()}
        return Catalog([self.names[row] for row in rows], *places, self.aliases, timing=timing)

    def given(self, column: str, default: FloatArray | float = np.nan) -> FloatArray:
        """Return a numeric column of `timing`, with the default wherever it has no value."""
        values = self.timing.get(column, np.full(len(self.names), np.nan))
        return np.where(np.isnan(values), default, values)


def galactic_catalog(
    l_deg: FloatArray, b_deg: FloatArray, distance_kpc: FloatArray, names: list[str] | None = None
) -> Catalog:
    """Make a catalog from galactic coordinates. Unnamed pulsars are numbered by row."""
    from astropy.coordinates import SkyCoord

    sky = SkyCoord(l=l_deg, b=b_deg, unit="deg", frame="galactic").icrs
    return Catalog(names or numbered_names(len(l_deg)), sky.ra.deg, sky.dec.deg, distance_kpc)


def numbered_names(count: int) -> list[str]:
    """Return names for pulsars that have none: P0001, P0002 and so on."""
    return [f"P{row + 1:04}" for row in range(count)]


def _name_parts(name: str) -> tuple[str, str]:
    """Split a name into its epoch's letter and the rest: 'PSR J0437-4715' gives j, 0437-4715."""
    text = re.sub(r"^psr_?|\s", "", name.strip().casefold())
    text = text.replace("\u2212", "-").replace("\u2013", "-")
    return (text[0], text[1:]) if re.match(r"[jb]\d{4}", text) else ("", text)
