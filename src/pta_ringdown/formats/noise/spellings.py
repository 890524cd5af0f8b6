"""Each release's spelling of noise keys, brought to one: enterprise's, where it has a name.

Keys here lack the pulsar's name. docs/noise.md lists them with their meanings.
"""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.formats.numbers import parse_number

WHITE = re.compile(r"(?:(.*)_)?(efac|log10_t2equad|log10_tnequad)")
JITTER = re.compile(r"(?:(.*)_)?log10_(ecorr|observation_jitter)")
_PROCESSES = (
    r"(?:red_noise|chrom_gp)(?:_.+?)??|(?:dm_gp|gp_sw|hf_noise)(?:_@.+?)?|(?:band|group)_noise_.+?"
)
PROCESS = re.compile(rf"({_PROCESSES})_(log10_A|gamma|components|span_days|idx|log10_rho_\d+)")
_SHAPES = r"(?:dmexp|dm_s1yr|chrom_bump)(?:_.+?)??"
SHAPE = re.compile(rf"({_SHAPES})_(log10_Amp|log10_tau|sigma|t0|idx)")
LONE_ECORR = "ecorr_lone_toas"  # 1 gives ECORR to a TOA that is alone in its epoch
# These have no label, but may hold for one release of a joined pulsar.
SINGLE = re.compile(rf"(?:(@.+)_)?(n_earth|{LONE_ECORR})")
# These need no pulsar's name, and then hold for every pulsar.
ARRAY_WIDE = re.compile(rf"gw_(log10_A|gamma|components)|n_earth|{LONE_ECORR}")
# Keys that state no noise, each with the reason that the ledger gives.
_NOT_NOISE = {
    r"nmodel|ln(like|post)\w*|(chain_|pt_chain_)accept": "a record of the sampler",
    rf"{_SHAPES}_(sign_param|phase)": "marginalised",
    r"|RN(AMP|IDX)_repeated": "a repeat of another key",
}
_BAD_RANGE = re.compile(
    r"(?<![^_])(freq|mjd)=(?!(\d+\.?\d*|\.\d+):(\d+\.?\d*|\.\d+)_)[\d.]+:[\d.]+_"
)
_LAW = r"(log10_A|gamma|components|log10_rho_\d+)"
_COMMON = r"(?:gwb?|cu?rn|hd|common)(?:_(?:cu?rn|hd|red_noise))?"


class _Spelling(NamedTuple):
    """A pattern of another program's keys, and the key of ours that it stands for."""

    pattern: str
    key: str
    implied: tuple[str, str] | None = None  # the key and value of an index that the name holds
    epta: bool = False  # enterprise's own models do not know it


# The rows are applied in turn, so a later one sees what an earlier one wrote.
_SPELLINGS = (
    # Values for the whole array
    _Spelling(rf"{_COMMON}_{_LAW}", r"gw_\1"),
    _Spelling(rf"{_LAW}_{_COMMON}", r"gw_\1"),
    _Spelling(r"(?:n_earth|sw|solar_wind)_n_earth", r"n_earth"),
    # NANOGrav's 9-year text files
    _Spelling(r"(efac|equad)-(.+)", r"\2_\1"),
    _Spelling(r"jitter_q-(.+)", r"\1_log10_ecorr"),
    _Spelling(r"RN-Amplitude", r"log10_A"),
    _Spelling(r"RN-spectral-index", r"gamma"),
    # Older enterprise, NANOGrav's 11-year files and the mock data challenges
    _Spelling(r"(|.*?_)(?:log10_)?equad", r"\1log10_tnequad"),
    _Spelling(r"(|.*?_)(?:log10_)?ecorr", r"\1log10_ecorr"),
    _Spelling(r"(.*)_spec_ind", r"\1_gamma"),
    _Spelling(rf"(?:rn_|red_|rednoise_)?{_LAW}", r"red_noise_\1"),
    _Spelling(rf"(?:dm|dmgp|dm_noise)_{_LAW}", r"dm_gp_\1"),
    # The Parkes array, and discovery
    _Spelling(r"basis_ecorr_(?:group_)?(.+)_log10_ecorr", r"basis_ecorr_\1_log10_ecorr"),
    _Spelling(r"basis_ecorr_log10_ecorr", r"basis_ecorr_all_log10_ecorr"),
    _Spelling(r"dm1yr_(.+)", r"dm_s1yr_\1"),
    _Spelling(rf"sw_gp_{_LAW}", r"gp_sw_\1"),
    _Spelling(r"system_noise_(.+)", r"group_noise_\1"),
    _Spelling(rf"red_noise_band_(.+_{_LAW})", r"band_noise_\1"),
    _Spelling(r"(chrom_gp.*)_alpha", r"\1_idx"),
    # The IPTA's second release, and MeerKAT
    _Spelling(r"(?:dm_?|chrom_?)?exp_?(\d+)_(.+)", r"dmexp_\1_\2"),
    _Spelling(r"(?:dm_|chrom_?)?exp_(.+)", r"dmexp_\1"),
    _Spelling(r"(dm|gauss)_bump(.+)", r"chrom_bump_\1\2"),
    _Spelling(r"chrom1yr_(.+)", r"dm_s1yr_chrom_\1"),
    # The European array
    _Spelling(rf"chrom_{_LAW}", r"chrom_gp_\1"),
    _Spelling(rf"cn_4(?:\.0*)?_gp_{_LAW}", r"chrom_gp_\1", epta=True),
    _Spelling(rf"cn_([\d.]+)_gp_{_LAW}", r"chrom_gp_\1_\2", (r"chrom_gp_\1_idx", r"\1"), True),
    _Spelling(r"expd-([\d.]+)_(\d+_\d+)_(.+)", r"dmexp_\2_\3", (r"dmexp_\2_idx", r"\1"), True),
)
_RANGES = {
    "efac": (1e-6, 1e6),
    "log10_A": (-100, 3),
    "gamma": (-20, 20),
    "components": (0, math.inf),
    "span_days": (1, 1e6),
    "idx": (-20, 20),
    "log10_tau": (-5, 10),
    "t0": (0, 1e10),  # MeerKAT gives a bump's date and width in seconds
    "sigma": (1e-6, 1e10),
    LONE_ECORR: (0, 1),
    "n_earth": (-1e4, 1e4),
    "": (-math.inf, 0),  # the log10 of seconds
}
_OWN_CASE = re.compile(
    r"^(red_noise|chrom_gp|dm_gp|gp_sw|hf_noise|band_noise|group_noise|dmexp|dm_s1yr|basis_ecorr"
    r"|chrom_bump)(?=_)|(?<![^_])(efac|log10_[a-z2]+|log10_observation_jitter|log10_rho_\d+|gamma"
    r"|components|span_days|idx|t0|sigma|n_earth)$",
    re.I,
)


class Stated(NamedTuple):
    """One pulsar's noise values under our keys."""

    values: dict[str, float]
    given_as: dict[str, str]  # the file's key for each of ours
    left_out: dict[str, tuple[str, bool]]  # by the file's key: why, and whether that is harmless


def belongs_to(name: str, key: str) -> bool:
    """Tell whether a noise key is this pulsar's. Letter case does not matter."""
    return f"{key.strip()}_".casefold().startswith(f"{name}_".casefold())


def sets_frequencies(key: str) -> bool:
    """Tell whether a key gives a process's count of components or its span, and not a level."""
    return key.strip().casefold().endswith(("components", "span_days"))


def is_level(name: str, key: str) -> bool:
    """Tell whether a key states a level of this pulsar's own noise."""
    is_own = belongs_to(name, key) and not ARRAY_WIDE.fullmatch(our_key(name, key))
    return is_own and not sets_frequencies(key)


def our_key(name: str, key: str) -> str:
    """Return our spelling of a key, or "?" if it is neither this pulsar's nor the whole array's."""
    return _translated(_own_part(name, key), True)[0]


def respelled(name: str, given: Mapping[str, Any], epta: bool = True) -> Stated:
    """Return a pulsar's values under our keys. `epta` admits the EPTA's own spellings.

    Where two spellings of one key disagree, the pulsar's own wins over the whole array's, then
    ours over another, and then the first.
    """

    def precedence(full: str) -> tuple[bool, bool]:
        return not belongs_to(name, full), _own_part(name, full) != our_key(name, full)

    stated, spellings = Stated({}, {}, {}), defaultdict[str, dict[str, float]](dict)
    for full in (full for full in given if given[full] is not None):
        key, implied = _translated(_own_part(name, full), epta)
        if reasons := [x for pattern, x in _NOT_NOISE.items() if re.fullmatch(pattern, key, re.I)]:
            stated.left_out[full] = reasons[0], True
        elif any(x.fullmatch(key) for x in (WHITE, JITTER, PROCESS, SHAPE, SINGLE)):
            if _BAD_RANGE.search(key):
                raise InputError(f"the noise key {full} needs a range of two numbers, as LOW:HIGH.")
            spellings[key][full] = noise_number(full, key, given[full])
            stated.values.update(implied)
    for key, numbers in spellings.items():
        used, *others = sorted(numbers, key=precedence)
        stated.values[key], stated.given_as[key] = numbers[used], used
        for full in others:
            agrees = numbers[full] == numbers[used]
            stated.left_out[full] = f"{_own_part(name, used)} is used in place of these", agrees
    return stated


def _own_part(name: str, key: str) -> str:
    if belongs_to(name, key):
        return _in_own_case(key.strip()[len(name) + 1 :])
    own = _in_own_case(key)
    return own if ARRAY_WIDE.fullmatch(_translated(own, False)[0]) else "?"


def _in_own_case(key: str) -> str:
    capitals = {"log10_a": "log10_A", "log10_amp": "log10_Amp"}
    return _OWN_CASE.sub(lambda word: capitals.get(word[0].lower(), word[0].lower()), key)


@functools.cache
def _translated(key: str, epta: bool) -> tuple[str, dict[str, float]]:
    implied = {}
    for row in _SPELLINGS:
        if (epta or not row.epta) and (found := re.fullmatch(row.pattern, key, re.I)):
            key = _in_own_case(found.expand(row.key))
            if row.implied:
                implied[found.expand(row.implied[0])] = noise_number(
                    key, "idx", found.expand(row.implied[1])
                )
    return key, implied


def noise_number(full: str, key: str, value: Any) -> float:
    """Return the value of the file's key `full`, which is our `key`, if it is a possible one."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    try:
        number = parse_number(str(value), ".")
    except ValueError as error:
        raise InputError(f"the noise value {full} {str(error).partition('. ')[0]}.") from None
    low, high = next(ends for ending, ends in _RANGES.items() if key.endswith(ending))
    if not low <= number <= high:
        raise InputError(f"the noise value {full} is {number:g}, outside {low:g} to {high:g}.")
    if key.endswith("components") and not number.is_integer():
        raise InputError(f"the noise value {full} is {number:g}, which is not a whole number.")
    # NANOGrav's files store the spectral index with the opposite sign. The solar wind may be blue.
    return abs(number) if key.endswith("gamma") and not key.startswith("gp_sw") else number
