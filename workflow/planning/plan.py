"""The variants of every study under one config, and where their files lie."""

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.releases.registry import FOLDER
from pta_ringdown.storage.fingerprint import file_digest, fingerprint
from pta_ringdown.study.config import Config, capped, estimation_snr, refusal_of_list, source_entry
from workflow.planning.code import code_key, trial_files
from workflow.planning.config import ARCHIVE, load_config, recorded_config
from workflow.planning.modules import PAPER, WORKFLOW, studies
from workflow.planning.sweep import listed_values
from workflow.planning.variants import Variant, ringdown_search, search_variants

DOWNLOAD = "download:"  # how the config names data that the workflow is to get


def variants_of(config: Config, study: str) -> dict[str, Variant]:
    """Return the variants of a study or of the `PAPER`, by the names of their folders."""
    if study == PAPER:
        variants = [
            variant
            for x in config["sources"]
            for variant in search_variants(
                "", ringdown_search(config, x["name"]), x["realizations"]
            )
        ]
    else:
        variants = studies()[study].variants(config)
    named: dict[str, Variant] = {}
    for variant in variants:
        for name in listed_values(variant.settings):
            raise refusal_of_list(name)
        source = f"source {variant.settings['source']['name']}" if study == PAPER else variant.name
        folder = "_".join(_plain(words) for words in (source, variant.label) if words)
        folder += f"_{len(named)}" * (folder in named)
        named[folder] = (
            replace(variant, count=capped(config, variant.count)) if variant.capped else variant
        )
    return named


def _plain(words: str) -> str:
    """Return the words as a name that is safe in a shell and on any file system."""
    return "-".join(re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", words.lower()))[:40] or "variant"


class Plan:
    """The files of a new run, or with `from_archive` those of the archived one."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = config = load_config(config)
        if is_download(config["catalog"]["file"]):
            raise InputError("config: catalog.file must be a path. Only `extras` can download.")
        self.from_archive: bool = config["from_archive"]
        self.results = Path(config["results_dir"])
        if self.from_archive:
            self.results /= "archive"
            self.config = recorded_config(ARCHIVE / f"{PAPER}.csv")
        self.cache = self.results / "cache"
        self.variants = functools.cache(functools.partial(variants_of, self.config))

    def variant(self, study: str, folder: str) -> Variant:
        """Return the variant whose batches lie in this folder."""
        if folder not in self.variants(study):
            raise InputError(
                f"config: {study} has no {folder}, but {', '.join(self.variants(study))}."
            )
        return self.variants(study)[folder]

    def table(self, study: str) -> Path:
        """Return the table of all of a study's rows. Its record has the suffix .json."""
        return self.results / ("" if study == PAPER else "extras") / f"{study}.csv"

    def batches(self, study: str, folders: Iterable[str] | None = None) -> dict[str, str]:
        """Return each batch's file and variant. A higher count keeps the full ones as they are."""
        if self.from_archive:
            return {str(ARCHIVE / f"{study}.csv"): ""}
        size, batches = self.config["batch_size"], {}
        for name in folders or self.variants(study):
            variant = self.variants(study)[name]
            for first in range(0, variant.count, size):
                file = f"batch-{first}-{min(first + size, variant.count) - 1}.json"
                batches[f"{self.cache}/{study}/{name}/{file}"] = variant.name
        return batches

    def searches(self, selection: str) -> list[str]:
        """Return the files with the rows of one of the `SELECTIONS` of the paper's searches."""
        featured, names = source_entry(self.config)["name"], []
        for name, variant in self.variants(PAPER).items():
            source = variant.settings["source"]["name"]
            # The SNR at a distance is not known here, so those searches may be the wanted ones.
            estimated = variant.settings.get("snr") in (None, estimation_snr(self.config, source))
            if (source == featured or selection in (PAPER, "estimation")) and (
                estimated or selection in (PAPER, "detection")
            ):
                names.append(name)
        return list(self.batches(PAPER, names))

    def code(self, study: str, variant: Variant) -> str:
        """Return the fingerprint of the code that a variant's trials run."""
        module = "trials/ringdown.py" if study == PAPER else f"studies/{study}.py"
        return code_key(trial_files(WORKFLOW / module, variant))

    def made_files(self, settings: Config) -> dict[str, str]:
        """Return by kind the data that earlier rules make for these settings."""
        files, data = {}, settings.get("release")
        if is_download(settings.get("catalog", {}).get("file")):
            files["catalog"] = f"{self.results}/downloads/authors_catalog"
        if data and is_download(data["folder"]):
            files["release"] = f"{self.cache}/releases/{data['label']}/pulsars"
        if "published" in settings:  # a result to compare with, which comes with the release
            files["download"] = f"{self.results}/downloads/{settings['release']['label']}"
        if data and data["fit_noise"]:
            files["noise_fit"] = f"{self.cache}/releases/{data['label']}/noise.json"
        return files

    def release(self, label: str) -> Config:
        """Return the settings of the release that has this label, which the studies give it."""
        variants = self.variants("injections" if label.startswith("other") else label).values()
        return next(
            x.settings["release"] for x in variants if x.settings["release"]["label"] == label
        )


def is_download(path: str | None) -> bool:
    """Tell whether the config names a download in place of this path."""
    return bool(path and path.startswith(DOWNLOAD))


def pins_file(download: str) -> Path:
    """Return the file of addresses and checksums that a download's name or path stands for."""
    name = download.removeprefix(DOWNLOAD)
    pins = {x.stem: x for folder in (FOLDER, WORKFLOW / "downloads") for x in folder.glob("*.toml")}
    if name not in pins and not name.endswith(".toml"):
        raise InputError(
            f"config: there is no {download}. Use {', '.join(sorted(pins))} or FILE.toml."
        )
    return pins.get(name, Path(name))


def own_files(settings: Config) -> list[str]:
    """Return the user's own files and folders that these settings name."""
    data = settings.get("release", {})
    paths = [data.get(key) for key in ("folder", "noise", "clock_dir", "catalog")]
    paths.append(settings.get("catalog", {}).get("file"))
    return [path for path in paths if path and not is_download(path)]


def data_key(settings: Config) -> str | None:
    """Return the fingerprint of the `own_files`. A folder's date says nothing of its content."""
    paths = own_files(settings)
    return fingerprint([_digests(Path(path)) for path in paths]) if paths else None


@functools.cache
def _digests(path: Path) -> str | dict[str, object]:
    """Return a file's digest, or by name those of all in a folder but hidden entries like .git."""
    if not path.is_dir():
        return file_digest(path)
    entries = (entry for entry in path.iterdir() if entry.exists() and entry.name[0] != ".")
    return {entry.name: _digests(entry) for entry in entries}
