"""The signals, by name."""

from pta_ringdown.errors import InputError
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.model import SignalModel
from pta_ringdown.signals.memory.model import MemoryModel
from pta_ringdown.signals.merger.model import MergerModel
from pta_ringdown.signals.ringdown.model import RingdownModel

SIGNALS: dict[str, SignalModel] = {}


def register(model: SignalModel) -> SignalModel:
    """Make a signal known to the library, the commands and the workflow."""
    SIGNALS[model.name] = model
    return model


def model_named(name: str) -> SignalModel:
    """Return the model that has this name."""
    if name not in SIGNALS:
        raise InputError(f"There is no signal '{name}'. Use {' or '.join(SIGNALS)}.")
    return SIGNALS[name]


def model_of(point: Signal) -> SignalModel:
    """Return the model that this point belongs to."""
    return model_named(point.name)


# The paper's signal. It is meant wherever none is named: in commands, configs and older files.
DEFAULT_SIGNAL = register(RingdownModel()).name
register(MergerModel())
register(MemoryModel())
