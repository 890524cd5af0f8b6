"""Names for intermediate results that change whenever their settings or their code do.

Results of different settings therefore lie in different folders, and cannot be mixed.
"""

import functools
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.storage.fingerprint import file_digest, files_fingerprint, fingerprint
from pta_ringdown.storage.imports import PACKAGE, needed_files
from pta_ringdown.study.arms.base import Experiment
from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.nanograv9 import Nanograv9
from pta_ringdown.study.release import DataRelease

# What is imported, but cannot change a result. Simulations pass through files without loss.
_IDLE = ("errors.py", "storage/", "kernels/cache_", "kernels/disk_cache.py")


def search_code(signal: str) -> tuple[str, ...]:
    """Return where a signal's tuned search and posterior lie: its subfolders and `posterior.py`."""
    folder = f"signals/{signal}/"
    subfolders = sorted(path.parent.name for path in PACKAGE.glob(f"{folder}*/__init__.py"))
    return (*(f"{folder}{name}/" for name in subfolders), f"{folder}posterior.py")


def every_search_code() -> tuple[str, ...]:
    """Return the `search_code` of all signals, which work without a search never runs."""
    return tuple(path for signal in SIGNALS for path in search_code(signal))


def code_of(work: ArrayDesign | DataRelease | Nanograv9 | Case | Experiment) -> tuple[str, ...]:
    """Return the files whose code makes it. Those of its design count in the design's own key.

    The registry imports every signal, but work runs at most the search of the `signal` it names.
    """
    root = type(work).__module__.partition(".")[2].replace(".", "/") + ".py"
    used = search_code(work.signal) if hasattr(work, "signal") else ()
    if isinstance(work, Case):  # it runs one of two methods, each in a subfolder of its own
        used = (f"signals/{work.signal}/{'swarms' if work.method == 'pso' else 'scan'}/",)
        if work.design.noise.background_log10_amplitude is not None:  # the scan ends every search
            used += (f"signals/{work.signal}/scan/",)
    unused = [path for path in every_search_code() if path not in used]
    readers = () if isinstance(work, DataRelease | Nanograv9) else ("formats/",)
    return needed_files(root, without=(*_IDLE, *readers, *unused))


@functools.cache
def design_key(design: ArrayDesign | DataRelease | Nanograv9) -> str:
    """Return a design's fingerprint. A release counts by its files, a catalog by its pulsars."""
    settings = asdict(design)
    settings.pop("prepared_path", None)
    if isinstance(design, DataRelease):
        for key in ("path", "noise", "clock_dir", "catalog"):
            settings[key] = settings[key] and _digests(Path(settings[key]))
    elif isinstance(design, ArrayDesign) and isinstance(design.catalog, str):
        pulsars = design.chosen_pulsars
        # Rounded, since a node's CPU may turn galactic coordinates into other last digits.
        places = np.round([pulsars.ra_deg, pulsars.dec_deg, pulsars.distance_kpc], 6)
        settings["catalog"] = [pulsars.names, places.tolist()]
    return fingerprint(settings, files_fingerprint(*code_of(design)))


def work_key(work: Case | Experiment) -> str:
    """Return a name for the work's folder: readable, safe in a shell, the same for any count."""
    settings = asdict(work) | {"design": design_key(work.design), "count": None}
    key = fingerprint(settings, files_fingerprint(*code_of(work)))
    if not isinstance(work, Case):
        return f"trials{type(work).__name__}-{key}"
    name = re.sub(r"[^A-Za-z0-9]+", "", work.source.name)[:20]
    snr = f"{work.snr:g}".replace("+", "")
    return f"source{name}-snr{snr}-{key}"


def _digests(path: Path) -> str | dict[str, object]:
    """Return a file's digest, or by name those of all in a folder but hidden entries like .git."""
    if not path.is_dir():
        return file_digest(path)
    entries = (entry for entry in path.iterdir() if entry.exists() and entry.name[0] != ".")
    return {entry.name: _digests(entry) for entry in entries}
