"""Where each file of a study lies."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.config import checked
from pta_ringdown.study.fingerprints import case_key, code_fingerprint, design_key, fingerprint
from pta_ringdown.study.storage import batches_of, read_json
from pta_ringdown.study.study import Study, load_study


class Plan:
    """The files of a new run, or with `from_archive` those of the archived one."""

    def __init__(self, config: Mapping[str, Any], archive: str | Path) -> None:
        config = checked(config)
        self.archive = Path(archive)
        self.from_archive: bool = config["from_archive"]
        self.results = Path(config["results_dir"])
        if self.from_archive:
            self.results /= "archive"
            self.study = load_study(**read_json(self.archive / "realizations.json")["config"])
        else:
            self.study = Study(config)
        self.cache = self.results / "cache"

    def check_catalog(self) -> None:
        """Refuse a bad catalog file before any job starts."""
        if isinstance(self.study.design.catalog, str):
            self.study.design.select_pulsars()

    @cached_property
    def cases(self) -> dict[str, Case]:
        return {case_key(case): case for case in self.study.cases}

    def case(self, key: str) -> Case:
        if key not in self.cases:
            raise InputError(f"The config or the code changed after {key} was planned. Run again.")
        return self.cases[key]

    def design(self, key: str) -> ArrayDesign:
        for case in self.cases.values():
            if design_key(case.design) == key:
                return case.design
        raise InputError(f"The config or the code changed after {key} was planned. Run again.")

    def schedule_file(self, case: Case) -> str:
        return f"{self.cache}/array-{design_key(case.design)}/schedule.csv"

    def result_files(self, cases: Iterable[Case], archived: str = "realizations") -> list[str]:
        """The files that hold these cases' rows."""
        if self.from_archive:
            return [str(self.archive / f"{archived}.csv")]
        return [
            f"{self.cache}/{case_key(case)}/batch-{batch[0]}-{batch[-1]}.json"
            for case in cases
            for batch in batches_of(case.count, self.study.config["batch_size"])
        ]

    @property
    def stamp(self) -> str:
        """A file whose name changes with anything that a report depends on, save its own code."""
        key = fingerprint(self.study.config, list(self.cases), code_fingerprint("study/*.py"))
        return f"{self.cache}/config-{key}.json"
