"""The numbers that Tao, Wang & Mohanty (2025) printed."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from pta_ringdown.study.study import Study
from workflow.report.sources import inputs_of, source_parameters

NAMES = {
    "ra_rad": "α (rad)",
    "dec_rad": "δ (rad)",
    "omega_over_sp": "ω/ω_sp",
    "tau_yr": "τ (yr)",
    "t0_yr": "t0 (yr)",
    "quality_factor": "Q",
    "spin": "spin",
    "mass_percent": "mass (%)",
    "chirp_mass_msun": "chirp mass (solar)",
    "phase_rad": "φ0 (rad)",
    "psi_rad": "ψ (rad)",
    "iota_rad": "ι (rad)",
    "realizations": "realizations",
}


@dataclass(frozen=True)
class Claim:
    """One printed number. `scatter` is the spread of the sample behind a mean."""

    key: str
    where: str
    what: str
    value: str
    kind: str
    count: int | None = None
    scatter: float = 0.0
    source: str = "1"

    @property
    def rounding(self) -> float:
        """Half a unit of the last printed digit."""
        return 0.5 * 10.0 ** int(Decimal(self.value).as_tuple().exponent)

    def matches(self, value: float) -> bool:
        """Tell whether an input is the same, up to its rounding if it has 3 decimals or more."""
        rounded = self.rounding if len(self.value.partition(".")[2]) >= 3 else 0
        return abs(value - float(self.value)) <= rounded + 1e-9 * abs(value)


@functools.cache
def published() -> dict[str, Any]:
    """Return the content of `published.yaml`, in which the printed numbers are kept."""
    return dict(yaml.safe_load(Path(__file__).with_name("published.yaml").read_bytes()))


@functools.cache
def claims() -> dict[str, Claim]:
    """Return every number by its key: the text's first, then the figure's and the tables'."""
    listed = [Claim(**entry) for entry in published()["claims"]]
    return {claim.key: claim for claim in (*listed, *_fits(), *_table_one(), *_error_tables())}


def follows_paper(study: Study, source: str) -> bool:
    """Tell whether source, array and search are the paper's. Catalog and seeds may differ."""
    if source not in study.sources or source not in published()["sources"]:
        return False
    ours = inputs_of(study) | {
        f"{name}.{source}": value for name, value in source_parameters(study, source).items()
    }
    inputs = [c for c in claims().values() if c.kind == "input" and c.key in ours]
    return (
        study.config["search"]["method"] == "pso"
        and study.config["search"]["swarm"] == published()["swarm"]
        and study.config["omega_sp_cadence_days"] == float(claims()["cadence_days"].value)
        and study.design.is_plain
        and all(claim.matches(ours[claim.key]) for claim in inputs if claim.key != "band_sigmas")
    )


def _fits() -> Iterator[Claim]:
    count = int(published()["sources"]["1"]["realizations"])
    for snr, fit in published()["fits"].items():
        of = f"{'ln F' if fit['law'] == 'lognormal' else 'F'} at SNR {snr}"
        mu, sigma = fit["values"]
        yield Claim(f"fit_mean.{snr}", "Fig. 2", f"mean of {of}", mu, "mean", count, float(sigma))
        yield Claim(f"fit_spread.{snr}", "Fig. 2", f"spread of {of}", sigma, "spread", count)


def _table_one() -> Iterator[Claim]:
    for source, values in published()["sources"].items():
        for name, value in (values | published()["every_source"]).items():
            kind = "derived" if name in ("tau_yr", "chirp_mass_msun") else "input"
            where = "IV A" if name in ("realizations", "spin") else "Table I"
            what = f"Source {source}: {NAMES[name]}"
            yield Claim(f"{name}.{source}", where, what, value, kind, source=source)
    for name, ends in published()["ranges"].items():
        for end, value in zip(("lowest", "highest"), ends, strict=True):
            yield Claim(f"{end}.{name}", "Table I", f"{end} {NAMES[name]} searched", value, "input")


def _error_tables() -> Iterator[Claim]:
    for where, names in (("Table II", list(NAMES)[:5]), ("Table III", list(NAMES)[5:8])):
        for source, errors in published()["errors"].items():
            count = int(published()["sources"][source]["realizations"])
            for name in names:
                bias, spread = errors[name]
                for label, value, kind in (("bias", bias, "mean"), ("spread", spread, "spread")):
                    key = f"{label}.{name}.{source}"
                    what = f"Source {source}: {label} of {NAMES[name]}"
                    yield Claim(key, where, what, value, kind, count, float(spread), source)
