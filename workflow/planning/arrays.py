"""The arrays that a study names: simulated ones by their config files, and data releases."""

from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.study.config import Config, checked, core_schema, read_config
from workflow.planning.modules import ROOT
from workflow.planning.schema import PATH, TEXT, Schema, block, list_of
from workflow.planning.variants import release, simulated

ARRAYS = list_of(block(name=TEXT, config=PATH))
RELEASES = list_of({"enum": ["real_data", "second_release"]}) | {"minItems": 0}


def changes_in(path: str | None) -> Config:
    """Return a config's changes to the array. Its path may also be relative to the checkout."""
    if path is None:
        return {}
    changes = read_config(
        ROOT / path if (ROOT / path).exists() and not Path(path).exists() else path
    )
    try:
        return checked(changes, _with_optional_keys(core_schema()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def releases(config: Config, sections: list[str]) -> dict[str, Config]:
    """Return by name those of these releases that have a folder, under their stated noise."""
    named = {section: config["extras"][section] for section in sections}
    return {
        x["name"]: release(config, key, fitted=False) for key, x in named.items() if x["folder"]
    }


def named_arrays(config: Config, pulsars: list[int], noise: Config) -> dict[str, Config]:
    """Return by name simulated arrays of these sizes, and the first release if there is one."""
    arrays = {f"{n} pulsars": simulated(config, array={"pulsars": n}, noise=noise) for n in pulsars}
    return arrays | releases(config, ["real_data"])


def _with_optional_keys(schema: Schema) -> Schema:
    keys = {key: _with_optional_keys(x) for key, x in schema.get("properties", {}).items()}
    return schema | {"properties": keys, "optional": list(keys)} if keys else schema
