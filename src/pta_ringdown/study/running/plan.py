"""Where each file of a study lies."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pta_ringdown.errors import InputError
from pta_ringdown.storage.fingerprint import files_fingerprint, fingerprint
from pta_ringdown.storage.imports import PACKAGE
from pta_ringdown.storage.records import read_json, write_json
from pta_ringdown.study.arms.base import Experiment
from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.config import checked
from pta_ringdown.study.extras import EXTRAS
from pta_ringdown.study.fitted_release import FittedRelease
from pta_ringdown.study.nanograv9 import Nanograv9
from pta_ringdown.study.running.fingerprints import design_key, work_key
from pta_ringdown.study.running.rows import batches_of
from pta_ringdown.study.study import Study, stored_study

Found = TypeVar("Found")
_PREPARED = {FittedRelease: "noise.json", Nanograv9: "pulsars"}


def _first(matches: Iterator[Found], key: str) -> Found:
    """Return the first match of a planned key, or explain why there is none."""
    if (found := next(matches, None)) is None:
        raise InputError(
            f"The config or the code changed after {key} was planned. Run the same command again."
        )
    return found


class Plan:
    """The files of a new run, or with `from_archive` those of the archived one."""

    def __init__(self, config: Mapping[str, Any], archive: str | Path) -> None:
        config = checked(config)
        self.archive = Path(archive)
        self.from_archive: bool = config["from_archive"]
        self.results = Path(config["results_dir"])
        if self.from_archive:
            self.results /= "archive"
            self.study = stored_study(read_json(self.archive / "realizations.json")["config"])
        else:
            self.study = Study(config)
        self.cache = self.results / "cache"

    def work(self, key: str) -> Any:
        """Return the case or the experiment with this key, told where its prepared data lie."""
        work: Any = _first((one for one in self._all_work() if work_key(one) == key), key)
        if files := self.prepared_files(work):
            return replace(work, design=replace(work.design, prepared_path=files[0]))
        return work

    def design(self, key: str) -> ArrayDesign:
        """Return the simulated array's design with this key."""
        designs = (work.design for work in self._all_work() if isinstance(work, Case))
        return _first((one for one in designs if design_key(one) == key), key)

    def release(self, key: str) -> FittedRelease | Nanograv9:
        """Return the release with this key, which a job of its own has to prepare."""
        designs = (work.design for work in self._all_work())
        prepared = (one for one in designs if isinstance(one, FittedRelease | Nanograv9))
        return _first((one for one in prepared if design_key(one) == key), key)

    def prepared_files(self, work: Case | Experiment) -> list[str]:
        """Return the fitted noise or the downloaded data that the work needs, if it needs any."""
        name = _PREPARED.get(type(work.design))
        return [f"{self.cache}/release-{design_key(work.design)}/{name}"] if name else []

    def schedule_file(self, case: Case) -> str:
        """Return the file that holds the sampling times of the case's array."""
        return f"{self.cache}/array-{design_key(case.design)}/schedule.csv"

    def result_files(self, cases: Iterable[Case]) -> list[str]:
        """Return the files that hold the rows of these cases of the default run."""
        if self.from_archive:
            return [str(self.archive / "realizations.csv")]
        return [path for case in cases for path in self._batch_files(case)]

    def extra_files(self, name: str) -> dict[str, str | None]:
        """Return the files that hold an extra study's rows, each with the name of its arm."""
        if self.from_archive:
            return {str(self.archive / f"{name}.csv"): None}
        arms = EXTRAS[name](self.study)
        return {path: variant for variant, work in arms for path in self._batch_files(work)}

    @property
    def stamp(self) -> str:
        """A file whose name changes with anything that a report depends on, save its own code."""
        cases = [work_key(case) for case in self.study.cases]
        code = files_fingerprint(*sorted((PACKAGE / "study").rglob("*.py")))
        key = fingerprint(self.study.config, cases, code)
        return f"{self.cache}/config-{key}.json"

    def write_stamp(self) -> None:
        """Write the config into the `stamp` file."""
        write_json(self.stamp, {"config": self.study.config})

    def outdated_stamps(self) -> list[Path]:
        """Return the stamps that earlier configs or code left behind."""
        return sorted(set(self.cache.glob("config-*.json")) - {Path(self.stamp)})

    def _batch_files(self, work: Case | Experiment) -> list[str]:
        batches = batches_of(work.count, self.study.config["batch_size"])
        return [f"{self.cache}/{work_key(work)}/batch-{one[0]}-{one[-1]}.json" for one in batches]

    def _all_work(self) -> Iterator[Case | Experiment]:
        yield from self.study.cases
        for extra in EXTRAS.values():
            with suppress(InputError):  # its input is not set or not there, so it was not planned
                arms = [work for _, work in extra(self.study)]
                yield from [work for work in arms if work_key(work)]
