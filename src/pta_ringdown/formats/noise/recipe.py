"""From one pulsar's noise values, under the keys of `spellings`, to its noise model."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.observations import Mask
from pta_ringdown.errors import InputError
from pta_ringdown.formats.noise.spellings import JITTER, LONE_ECORR, PROCESS, SHAPE, SINGLE, WHITE
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.noise.solar_wind import WindLaw, wind_response
from pta_ringdown.noise.terms import Jitter, Process, Shape, chromatic_response, group_in_time
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.units import DAYS_PER_YEAR, SECONDS_PER_DAY, FloatArray, IntArray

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
_NEGLIGIBLE = 1e-9  # of its peak, below which a delay of known shape does not touch a TOA
_LAST_MJD = 1e6  # a later date is in seconds


def key_of(label: str, parameter: str) -> str:
    """Return the key of a parameter for the samples of a label, which may be empty."""
    return f"{label}_{parameter}" if label else parameter


class NoiseRecipe:
    """The parts of a model. Once it is built, `touched` has the samples that each key acts on."""

    def __init__(self, pulsar: Pulsar, values: Mapping[str, float]) -> None:
        self.pulsar, self.seen, self.values = pulsar, pulsar.observed, values
        self.touched: dict[str, Mask] = {}
        self.reasons: dict[str, str] = {}  # why a key may touch none, where that is not evident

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
        without a label, or with a release alone, holds for the samples that have none of their own.
        """
        levels = {name: np.full(self.pulsar.mjd.size, np.nan) for name in _WHITE_NAMES}
        found = sorted(filter(None, map(WHITE.fullmatch, self.values)), key=_is_default)
        for key in found:
            level, value = levels[key[2]], self.values[key[0]]
            rows = self._rows(key[1]) & (np.isnan(level) | (not _is_default(key)))
            self.touched[key[0]] = rows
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
        found = sorted(filter(None, map(JITTER.fullmatch, self.values)), key=_is_default)
        terms, free = {}, np.ones(self.pulsar.mjd.size, bool)
        for key in found:
            label, kind = (key[1] or "").removeprefix("basis_ecorr_"), key[2]
            rows = self._rows(label)
            if kind == "ecorr":  # one with no label is for the samples that are left
                rows, free = (rows & free, free) if _is_default(key) else (rows, free & ~rows)
            terms[key[0]] = self._jitter(key[0], kind, np.flatnonzero(rows))
        return terms

    @cached_property
    def processes(self) -> dict[str, Process]:
        """The Gaussian processes, by the start of their keys."""
        terms = {x: self._process(kind, x) for kind, x in self._prefixes("log10_A", "gamma")}
        return {prefix: term for prefix, term in terms.items() if term}

    def spans(self) -> dict[str, float]:
        """Return the keys that fix the frequencies of every process at those that it has here."""
        prefixes = self._prefixes("log10_A", "log10_rho")
        return {
            f"{x}_span_days": self._span_days(x, self._response(kind, x)) for kind, x in prefixes
        }

    def shapes(self) -> Iterator[Shape]:
        """Yield the delays whose form and size are fixed: dips and the like, and free spectra."""
        for key in filter(None, map(SINGLE.fullmatch, self.values)):
            if key[2] == "n_earth":
                wind_s = self._wind(key[0]) * self._rows(key[1])
                self._touch(wind_s != 0, "", key[0])
                name = f"mean solar wind {key[1] or ''}".strip()
                yield Shape(name, self.values[key[0]] * wind_s[:, None])
        for prefix in sorted({key[1] for key in map(SHAPE.fullmatch, self.values) if key}):
            name, columns, parameters = self._profile(prefix)
            release = "".join(prefix.partition("@")[1:])
            name, columns = f"{name} {release}".strip(), columns * self._rows(release)[:, None]
            self._touch(abs(columns).max(axis=1) > _NEGLIGIBLE, prefix, "idx", *parameters)
            response = chromatic_response(self._radio(prefix), self.values.get(f"{prefix}_idx", 2))
            yield Shape(
                name, 10 ** self.values[f"{prefix}_log10_Amp"] * columns * response[:, None]
            )
        for kind, prefix in self._prefixes("log10_rho"):
            yield self._free_spectrum(kind, prefix)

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

    def _jitter(self, key: str, kind: str, rows: IntArray) -> Jitter:
        mjd = self.pulsar.mjd
        group, rms = np.arange(mjd.size), np.zeros(mjd.size)
        epoch = group_in_time(mjd[rows], WINDOW_DAYS[kind])
        _, first, size = np.unique(epoch, return_index=True, return_counts=True)
        lone = [LONE_ECORR, *(f"@{x}_{LONE_ECORR}" for x in set(self.seen.releases[rows].tolist()))]
        fewest = 1 if kind == "ecorr" and any(map(self.values.get, lone)) else 2
        group[rows], rms[rows] = (
            rows[first][epoch],
            10 ** self.values[key] * (size[epoch] >= fewest),
        )
        self._touch(rms > 0, "", key, *lone * (kind == "ecorr"))
        if rows.size:
            self.reasons[key] = "not used, since each of their TOAs is alone in its epoch"
        return Jitter("ECORR" if kind == "ecorr" else "observation jitter", group, rms)

    def _prefixes(self, *parameters: str) -> list[tuple[str, str]]:
        """Return the kind and the start of the keys of each process that has such parameters."""
        found = filter(None, map(PROCESS.fullmatch, self.values))
        prefixes = sorted({key[1] for key in found if key[2].startswith(parameters)})
        # In a fixed order, on which seeded draws of the noise rest.
        return [(kind, x) for kind in _PROCESSES for x in prefixes if x.startswith(kind)]

    def _process(self, kind: str, prefix: str) -> Process | None:
        amplitude, gamma = self._all_of(prefix, "log10_A", "gamma")
        counted_by = prefix if f"{prefix}_components" in self.values else kind
        if not (count := self.values.get(f"{counted_by}_components", 30)):
            reason = f"left out, since {counted_by}_components is 0 or null"
            self.reasons |= dict.fromkeys((f"{prefix}_log10_A", f"{prefix}_gamma"), reason)
            return None
        response = self._response(kind, prefix)
        self._touch(response != 0, counted_by, "components")
        self._touch_process(kind, prefix, response, "log10_A", "gamma")
        span_days = self._span_days(prefix, response)
        law = (WindLaw if kind == "gp_sw" else PowerLaw)(amplitude, gamma, int(count), span_days)
        term = Process(_name(kind, prefix), law, None if (response == 1).all() else response)
        return term if response.any() else None

    def _free_spectrum(self, kind: str, prefix: str) -> Shape:
        """Return a sine and a cosine at each frequency (k + 1) / T, with the rms 10^log10_rho_k."""
        start, response = f"{prefix}_log10_rho_", self._response(kind, prefix)
        bins = [key.removeprefix(start) for key in self.values if key.startswith(start)]
        self._touch_process(kind, prefix, response, *(f"log10_rho_{k}" for k in bins))
        cycles = (self.pulsar.mjd - self.pulsar.mjd.min()) / self._span_days(prefix, response)
        phase = 2 * math.pi * np.outer(cycles, [int(k) + 1 for k in bins])
        rms_s = np.outer(response, [10 ** self.values[start + k] for k in bins])
        waves_s = np.hstack([rms_s * np.sin(phase), rms_s * np.cos(phase)])
        return Shape(f"{_name(kind, prefix)} free spectrum", waves_s)

    def _response(self, kind: str, prefix: str) -> FloatArray:
        """Return how strongly each sample feels a process, which is 0 outside its label."""
        label = prefix[len(kind) + 1 :]
        # A number tells several chromatic processes apart, and chooses no samples.
        rows = self._rows(re.sub(r"^[\d.]+(_(?=@)|$)", "", label) if kind == "chrom_gp" else label)
        if kind == "gp_sw":
            return self._wind(prefix) * rows
        index = self.values.get(f"{prefix}_idx", _PROCESSES[kind][1])
        return np.where(rows, chromatic_response(self._radio(prefix), index) if index else 1, 0.0)

    def _span_days(self, prefix: str, response: FloatArray) -> float:
        own = float(np.ptp(self.pulsar.mjd[response != 0])) if response.any() else 0
        return self.values.get(f"{prefix}_span_days", max(own, 1.0))

    def _profile(self, prefix: str) -> tuple[str, FloatArray, tuple[str, ...]]:
        """Return a known delay's name, its columns with a peak of 1, and its parameters."""
        mjd = self.pulsar.mjd
        if prefix.startswith("dm_s1yr"):
            self._all_of(prefix, "log10_Amp")
            phase = 2 * math.pi * mjd / DAYS_PER_YEAR
            waves = np.column_stack([np.sin(phase), np.cos(phase)])
            return "yearly dispersion", waves, ("log10_Amp",)
        is_dip = prefix.startswith("dmexp")
        parameters = "log10_Amp", "log10_tau" if is_dip else "sigma", "t0"
        _, width, t0 = self._all_of(prefix, *parameters)
        unit = SECONDS_PER_DAY if t0 > _LAST_MJD else 1
        days = mjd[:, None] - t0 / unit
        if is_dip:
            decay = np.exp(-np.maximum(days, 0) / 10**width) * (days >= 0)
            return f"dip at MJD {t0 / unit:.0f}", decay, parameters
        return f"bump at MJD {t0 / unit:.0f}", np.exp(-((days * unit / width) ** 2) / 2), parameters

    def _rows(self, label: str | None) -> Mask:
        return (
            self.seen.named(label, self.pulsar.mjd)
            if label
            else np.ones(self.pulsar.mjd.size, bool)
        )

    def _touch(self, rows: Mask, prefix: str, *parameters: str) -> None:
        for key in (key_of(prefix, parameter) for parameter in parameters):
            self.touched[key] = self.touched.get(key, False) | rows

    def _touch_process(self, kind: str, prefix: str, response: FloatArray, *levels: str) -> None:
        self._touch(response != 0, prefix, "span_days", *levels, *["idx"] * (kind != "gp_sw"))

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


def _is_default(key: re.Match[str]) -> bool:
    """Tell whether a key of white noise or jitter has no label, other than a release."""
    return (key[1] or "@").startswith("@")


def _name(kind: str, prefix: str) -> str:
    return f"{_PROCESSES[kind][0]} {prefix[len(kind) + 1 :]}".strip()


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
