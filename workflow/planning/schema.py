"""The pieces of JSON Schema from which a study builds its `SETTINGS`."""

from typing import Any

from pta_ringdown.study.config import core_schema
from workflow.planning.modules import signals

Schema = dict[str, Any]
_SHARED, _SECTIONS = core_schema()["$defs"], core_schema()["properties"]

COUNT, WHOLE = _SHARED["count"], _SHARED["seed"]  # from 1 on, and from 0 on
POSITIVE, NONNEGATIVE = _SHARED["positive"], _SHARED["nonnegative"]
PAIR, REALIZATIONS = _SHARED["pair"], _SHARED["realizations"]
POSITIVE_PAIR = PAIR | {"items": POSITIVE}
TEXT = {"type": "string", "minLength": 1}
PATH = _SECTIONS["catalog"]["properties"]["file"]
NOISE = _SECTIONS["noise"]
BACKGROUND = NOISE["properties"]["background_log10_amplitude"]
SIGNAL = {"enum": list(signals())}
BINARY_SIGNAL = {"enum": [name for name, model in signals().items() if model.limit_masses_msun]}
PROBABILITY = POSITIVE | {"exclusiveMaximum": 1}
MASS = {"type": "number", "minimum": 1e7, "maximum": 1e13}


def block(**keys: Schema) -> Schema:
    """Return the schema of a mapping that has just these keys."""
    return {"type": "object", "properties": keys}


def list_of(items: Schema) -> Schema:
    """Return the schema of a list of one or more different values."""
    return {"type": "array", "minItems": 1, "uniqueItems": True, "items": items}


def per_signal(each: Schema, **others: Schema) -> Schema:
    """Return the schema of a mapping that may have a key for each signal, beside the `others`."""
    return block(**others, **dict.fromkeys(signals(), each)) | {"optional": list(signals())}


def or_null(schema: Schema) -> Schema:
    """Return a schema that also admits null."""
    return schema | {"type": [schema["type"], "null"]}


MASSES = list_of(MASS)
RELEASE = {
    "name": TEXT,
    "folder": PATH,
    "exclude": {"type": "array", "items": {"type": "string"}},
    **dict.fromkeys(("noise", "clock_dir", "catalog"), PATH),
}
