"""What the trials of one variant work on. It is built from their settings, once for each job."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.search import Search
from pta_ringdown.signals.registry import model_named
from pta_ringdown.study.cases import Case
from pta_ringdown.study.config import Config, merged
from pta_ringdown.study.study import Setup


class TrialSetup(Setup):
    """A variant's settings, as in `setup["snr"]`, and the array, source and search built from them.

    `files` has what earlier rules made: a downloaded `catalog`, a `release` as it was converted,
    that release's whole `download`, and a `noise_fit`.
    """

    def __init__(self, settings: Config, files: Mapping[str, str] | None = None) -> None:
        self.files = dict(files or {})
        if "catalog" in self.files:
            (catalog,) = Path(self.files["catalog"]).glob("[!.]*")
            settings = merged(settings, {"catalog": {"file": str(catalog)}})
        super().__init__(settings)

    def __getitem__(self, key: str) -> Any:
        return self.config[key]

    @property
    def seed(self) -> int:
        """The seed from which every random stream is keyed."""
        return int(self["master_seed"])

    @cached_property
    def stated(self) -> PulsarArray:
        """The data release, under its stated noise values."""
        from workflow.trials.release import read_release

        return read_release(self["release"], self.files, warn=False)

    @cached_property
    def array(self) -> PulsarArray:
        """The simulated array with zero residuals, or the release with its real ones."""
        if "release" not in self.config:
            return self.design.base_array
        from workflow.trials.release import under_fitted_noise

        if self["release"]["fit_noise"]:
            return under_fitted_noise(self.stated, self.files["noise_fit"])
        return self.stated

    @cached_property
    def case(self) -> Case:
        """The `source` at its `snr` or its `distance_mpc`, and the search for it."""
        return self.case_of(
            self.source_of(self["source"]), self.snr_of(self["source"], self.config)
        )

    @property
    def model(self) -> SignalModel:
        """The model of the `signal` that is searched for."""
        return model_named(self["signal"])

    @cached_property
    def signal_ranges(self) -> Any:
        """The ranges of the search for that signal."""
        return self.model.ranges_type(**self["ranges"]) if "ranges" in self.config else self.ranges

    @cached_property
    def searched_array(self) -> PulsarArray:
        """The array with the spin-down fit that the signal needs."""
        return self.array.for_signal(self.model.point_type)

    @cached_property
    def search(self) -> Search:
        """The search for that signal, in any residuals of the `searched_array`."""
        return self.model.search(self.searched_array, self.signal_ranges)
