"""From one pulsar's noise values, under the keys of `spellings`, to its noise model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.observations import Mask
from pta_ringdown.errors import InputError
from pta_ringdown.formats.noise.spellings import JITTER, PROCESS, SHAPE, WHITE
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.noise.solar_wind import WindLaw, wind_response
from pta_ringdown.noise.terms import Jitter, Process, Shape, chromatic_response, group_in_time
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.units import DAYS_PER_YEAR, SECONDS_PER_DAY, FloatArray

WINDOW_DAYS = {"ecorr": 1 / SECONDS_PER_DAY, "observation_jitter": 0.02}
_WHITE_NAMES = {"efac": "EFAC", "log10_t2equad": "T2EQUAD", "log10_tnequad": "TNEQUAD"}
# By the start of the key: the term's name, and the index of its dependence on radio frequency.
_PROCESSES = {
    "red_noise": ("red", 0),
    "dm_gp": ("dispersion", 2),
    "chrom_gp": ("chromatic", 4),
    "gp_sw": ("solar wind", 0),
    "hf_noise": ("fast red", 0),
    "band_noise": ("band", 0),
    "group_noise": ("system", 0),
}


def key_of(label: str, parameter: str) -> str:
    """Return the key of a parameter for the samples of a label, which may be empty."""
    return f"{label}_{parameter}" if label else parameter


class NoiseRecipe:
    """The parts of a model. `unmatched` collects the keys whose label names no samples here."""

    def __init__(self, pulsar: Pulsar, values: Mapping[str, float]) -> None:
        self.pulsar, self.seen, self.values = pulsar, pulsar.observed, values
        self.unmatched: list[str] = []

    def model(self, design: FloatArray | None) -> NoiseModel:
        """Return the noise model, with this design matrix as its timing model."""
        efac, inside, outside = self.white_levels
        jitters = _packed(list(self.jitters.values()))
        used = zip(_WHITE_NAMES.values(), (~np.isnan(efac), inside, outside), strict=True)
        names = [name for name, level in used if level.any()]
        names += dict.fromkeys(term.name.rstrip(" +") for term in jitters)
        terms = (*jitters, *self.processes.values(), *self.shapes())
        return NoiseModel(self.pulsar.mjd, self.white_sigma_s, terms, design, tuple(names))

    def attached(self, design: FloatArray | None) -> Pulsar:
        """Return the pulsar with its uncertainties rescaled, and with its model and its values."""
        noise, seen = self.model(design), replace(self.seen, noise_values=self.values)
        return replace(self.pulsar, sigma_s=noise.sigma_s, noise=noise, observations=seen)

    @cached_property
    def white_levels(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each sample's EFAC, NaN if it has none, and its EQUADs inside and outside the EFAC.

        Where labels overlap, EFACs multiply and EQUADs add in quadrature, as in tempo2. A key
        without a label holds for the samples that have none of their own.
        """
        levels = {name: np.full(self.pulsar.mjd.size, np.nan) for name in _WHITE_NAMES}
        found = sorted(filter(None, map(WHITE.fullmatch, self.values)), key=lambda x: not x[1])
        for key in found:
            level, value = levels[key[2]], self.values[key[0]]
            rows = self._rows(key[1], key[0]) if key[1] else np.isnan(level)
            if key[2] == "efac":
                level[rows] = np.nan_to_num(level[rows], nan=1) * value
            else:
                level[rows] = np.hypot(np.nan_to_num(level[rows]), 10**value)
        efac, inside, outside = levels.values()
        return efac, np.nan_to_num(inside), np.nan_to_num(outside)

    @property
    def white_sigma_s(self) -> FloatArray:
        """Each sample's uncertainty with its EFAC and EQUADs."""
        efac, inside, outside = self.white_levels
        return np.hypot(np.nan_to_num(efac, nan=1) * np.hypot(self.seen.sigma_s, inside), outside)

    @cached_property
    def jitters(self) -> dict[str, Jitter]:
        """The jitter terms by key. Those of different keys add up."""
        found = sorted(filter(None, map(JITTER.fullmatch, self.values)), key=lambda x: not x[1])
        terms, free = {}, np.ones(self.pulsar.mjd.size, bool)
        for key in found:
            label, kind = (key[1] or "").removeprefix("basis_ecorr_"), key[2]
            if label or kind != "ecorr":
                parts = [self._rows(label, key[0])]
                free &= ~parts[0] | (kind != "ecorr")
            else:  # for each back end that has none of its own
                backends = self.seen.backends
                parts = [free & (backends == backend) for backend in np.unique(backends)]
            terms[key[0]] = self._jitter(kind, parts, 10 ** self.values[key[0]])
        return terms

    @cached_property
    def processes(self) -> dict[str, Process]:
        """The Gaussian processes, by the start of their keys."""
        found = filter(None, map(PROCESS.fullmatch, self.values))
        prefixes = {key[1] for key in found if key[2] in ("log10_A", "gamma")}
        # In a fixed order, on which seeded draws of the noise rest.
        pairs = ((kind, x) for kind in _PROCESSES for x in sorted(prefixes) if x.startswith(kind))
        terms = {prefix: self._process(kind, prefix) for kind, prefix in pairs}
        return {prefix: term for prefix, term in terms.items() if term}

    def shapes(self) -> Iterator[Shape]:
        """Yield the delays of known shape: dips, yearly dispersion and the mean solar wind."""
        mjd = self.pulsar.mjd
        for prefix in sorted({key[1] or "" for key in map(SHAPE.fullmatch, self.values) if key}):
            if not prefix:
                delay_s = self.values["n_earth"] * self._wind("n_earth")
                yield Shape("mean solar wind", delay_s[:, None])
                continue
            if prefix.startswith("dmexp"):
                size, log10_tau, t0 = self._all_of(prefix, "log10_Amp", "log10_tau", "t0")
                decay = np.exp(-np.maximum(mjd - t0, 0) / 10**log10_tau) * (mjd >= t0)
                name, columns = f"dip at MJD {t0:.0f}", decay[:, None]
            else:
                (size,), phase = (
                    self._all_of(prefix, "log10_Amp"),
                    2 * math.pi * mjd / DAYS_PER_YEAR,
                )
                name, columns = "yearly dispersion", np.column_stack([np.sin(phase), np.cos(phase)])
            response = chromatic_response(self._radio(prefix), self.values.get(f"{prefix}_idx", 2))
            yield Shape(name, 10**size * columns * response[:, None])

    def by_backend(self) -> dict[str, float]:
        """Return the values, with a back end's name for any label that selects just its samples."""
        renamed, backends = dict[str, str](), self.seen.backends
        for key in filter(None, (WHITE.fullmatch(x) or JITTER.fullmatch(x) for x in self.values)):
            rows = self.seen.named(key[1], self.pulsar.mjd) if "=" in (key[1] or "") else None
            if rows is not None and np.array_equal(rows, backends == backends[np.argmax(rows)]):
                name = key_of(str(backends[np.argmax(rows)]), key[0][key.end(1) + 1 :])
                if name not in self.values and name not in renamed.values():
                    renamed[key[0]] = name
        return {renamed.get(key, key): value for key, value in self.values.items()}

    def _jitter(self, kind: str, parts: list[Mask], rms_s: float) -> Jitter:
        mjd = self.pulsar.mjd
        group, rms = np.arange(mjd.size), np.zeros(mjd.size)
        for rows in map(np.flatnonzero, parts):
            epoch = group_in_time(mjd[rows], WINDOW_DAYS[kind])
            _, first, size = np.unique(epoch, return_index=True, return_counts=True)
            group[rows], rms[rows] = rows[first][epoch], rms_s * (size[epoch] > 1)
        return Jitter("ECORR" if kind == "ecorr" else "observation jitter", group, rms)

    def _process(self, kind: str, prefix: str) -> Process | None:
        amplitude, gamma = self._all_of(prefix, "log10_A", "gamma")
        label, (name, index) = prefix[len(kind) + 1 :], _PROCESSES[kind]
        count = self.values.get(f"{prefix}_components", self.values.get(f"{kind}_components", 30))
        mjd, response = self.pulsar.mjd, None
        if kind == "gp_sw":
            response = self._wind(prefix)
        elif stated := self.values.get(f"{prefix}_idx", index):
            response = chromatic_response(self._radio(prefix), stated)
        if label and kind != "chrom_gp":
            rows = self._rows(label, f"{prefix}_log10_A")
            mjd, response = mjd[rows], np.where(rows, 1.0 if response is None else response, 0)
        if not (count and mjd.size):
            return None
        span_days = self.values.get(f"{prefix}_span_days")
        law = (WindLaw if kind == "gp_sw" else PowerLaw)(amplitude, gamma, int(count), span_days)
        return Process(f"{name} {label}".strip(), law.over(mjd), response)

    def _rows(self, label: str, key: str) -> Mask:
        rows = self.seen.named(label, self.pulsar.mjd)
        if rows is None:
            self.unmatched.append(key)
            return np.zeros(self.pulsar.mjd.size, bool)
        return rows

    def _all_of(self, prefix: str, *parameters: str) -> list[float]:
        if not all(f"{prefix}_{name}" in self.values for name in parameters):
            needed = "both " * (len(parameters) == 2) + " and ".join(parameters)
            raise InputError(f"{self.pulsar.name}_{prefix} needs {needed}.")
        return [self.values[f"{prefix}_{name}"] for name in parameters]

    def _radio(self, key: str) -> FloatArray:
        if self.seen.radio_mhz is None or not (self.seen.radio_mhz > 0).all():
            raise InputError(
                f"{self.pulsar.name}_{key} needs a positive radio frequency for each sample."
            )
        return self.seen.radio_mhz

    def _wind(self, key: str) -> FloatArray:
        direction = unit_vectors(self.pulsar.ra_deg, self.pulsar.dec_deg)
        return wind_response(self.pulsar.mjd, self._radio(key), direction)


def _packed(jitters: list[Jitter]) -> list[Jitter]:
    """Return the same noise in few terms: those of one kind that share no sample become one."""
    packed: list[Jitter] = []
    for new in jitters:
        rows = new.rms_s > 0
        alike = [old for old in packed if old.name.startswith(new.name)]
        if room := next((old for old in alike if not old.rms_s[rows].any()), None):
            room.group[rows], room.rms_s[rows] = new.group[rows], new.rms_s[rows]
        else:
            packed.append(Jitter(new.name + " +" * len(alike), new.group.copy(), new.rms_s.copy()))
    return packed
