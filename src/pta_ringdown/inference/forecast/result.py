"""A forecast, as a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Self

from pta_ringdown.arguments import plain
from pta_ringdown.inference.limits.reach import NSIDE
from pta_ringdown.physics.cosmology import COSMOLOGY
from pta_ringdown.storage.result import Result, table_of

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class MassForecast:
    """What the array sees of one mass. docs/forecast.md defines each field.

    A signal that has no mass has the two strains, and its mass and all its distances are `None`.
    """

    total_mass_msun: float | None = None
    distance_50_mpc: float | None = None
    distance_95_mpc: float | None = None
    strain_50: float | None = None
    strain_95: float | None = None
    relative_error_50: float = 0.0
    relative_error_95: float = 0.0
    area_90_deg2: float | None = None
    errors: Mapping[str, float] = field(default_factory=dict)
    counterpart_mpc: float | None = None
    no_hair_mpc: float | None = None
    sky: list[float | None] = field(default_factory=list, repr=False)
    by_time: list[dict[str, float | None]] = field(default_factory=list, repr=False)
    pulsar_shares: Mapping[str, float] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Forecast(Result):
    """How far an array would see each mass, how well, and how many mergers it should expect.

    Attributes
    ----------
    signal : str
        The name of the signal.
    snr : float
        The SNR from which a source counts as seen.
    forecasts : tuple of MassForecast
        One for each mass, in rising order. Each has `total_mass_msun` (redshifted), and
        `distance_50_mpc` and `distance_95_mpc`, at which half and 95% of the sources have that SNR.
        For a burst with memory there is one, with `strain_50` and `strain_95`.
    counts : tuple of mapping
        For each merger `rate`, the expected number of mergers above that SNR `during` the data, and
        of those from `before` the data, which show in pulsar terms alone.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> result = pta.forecast(pta.example_array(), signal="memory", sources=20)
    >>> list(result.to_dataframe()[["strain_50", "strain_95"]])
    ['strain_50', 'strain_95']
    """

    signal: str
    snr: float
    forecasts: tuple[MassForecast, ...]
    counts: tuple[Mapping[str, Any], ...] = ()

    def content(self) -> dict[str, Any]:
        """Return each mass's forecast and the counts as JSON values."""
        own = {one.name: plain(getattr(self, one.name)) for one in fields(self)}
        return own | {"cosmology": COSMOLOGY, "nside": NSIDE}

    def to_dataframe(self) -> "DataFrame":
        """Return the forecasts as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each mass, with its distances in Mpc, its sky area and its errors.
        """
        errors = ({f"{key}_error": x for key, x in one.errors.items()} for one in self.forecasts)
        return table_of(vars(one) | x for one, x in zip(self.forecasts, errors, strict=True))

    def __repr__(self) -> str:
        medians = ", ".join(
            f"{x.distance_50_mpc or x.strain_50 or 0:.3g}" for x in self.forecasts[:8]
        )
        return f"Forecast({self.signal} at SNR {self.snr:g}; medians: {medians})"

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild the result from the keys of `as_dict`."""
        forecasts = tuple(MassForecast(**one) for one in values["forecasts"])
        return cls(values["signal"], values["snr"], forecasts, tuple(values["counts"]))
