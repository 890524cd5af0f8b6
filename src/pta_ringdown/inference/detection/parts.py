"""A candidate in each part of the data alone: each release, back end, radio band and pulsar.

A part's F says little by itself, since most parts could never show much of a real signal. So it
stands beside the F that the fitted signal h predicts there, <h|h> / 2. Noise adds to the measured F
about half of the number of templates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.observations import Mask
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import space_of
from pta_ringdown.units import FloatArray

Parts = dict[str, list[dict[str, Any]]]  # by the kind of part
_BANDS = np.array(["below 1 GHz", "1 to 2 GHz", "above 2 GHz"])
_BAND_EDGES_MHZ = (1000, 2000)


def parts_of(
    data: PulsarArray, events: Sequence[tuple[Signal, FloatArray, FloatArray]]
) -> list[Parts]:
    """Return the parts of each event, which is a point, its residuals and its fitted signal.

    A part's F is the one that `fstat` gives for those TOAs. Each part is whitened once, for all
    events. A kind of which the data have only one part is left out.
    """
    templates = [data.templates(point.as_seen_at(data.distinct_mjd)) for point, *_ in events]
    found: list[Parts] = [{} for _ in events]
    for kind, name, rows in _choices(data):
        part = _subset(data, rows)
        for parts, own, (_, residual_s, signal_s) in zip(found, templates, events, strict=True):
            residuals, signal = part.whiten(np.array([residual_s[rows], signal_s[rows]]))
            projection = space_of(part, own[:, rows]).whitened @ residuals
            parts.setdefault(kind, []).append(
                {
                    "name": name,
                    "toas": int(rows.sum()),
                    "fstat": float(projection @ projection / 2),
                    "predicted_fstat": float(signal @ signal / 2),
                }
            )
    return found


def _choices(data: PulsarArray) -> Iterator[tuple[str, str, Mask]]:
    """Yield the kind, the name and the samples of each part."""
    seen = [pulsar.observed for pulsar in data.pulsars]
    labels = {
        "release": [x.releases for x in seen],
        "backend": [x.backends for x in seen],
        "band": [
            np.full(x.sigma_s.size, "")
            if x.radio_mhz is None
            else _BANDS[np.digitize(x.radio_mhz, _BAND_EDGES_MHZ)]
            for x in seen
        ],
        "pulsar": [np.repeat(data.names, data.counts)],
    }
    for kind, pieces in labels.items():
        names, number = np.unique(np.concatenate(pieces), return_inverse=True)
        for at, name in enumerate(names.tolist() if names.size > 1 else ()):
            yield kind, name or "unnamed", number == at


def _subset(data: PulsarArray, rows: Mask) -> PulsarArray:
    """Return these samples as an array. A pulsar that is kept whole keeps its whitening."""
    pairs = ((x, own) for x, own in zip(data.pulsars, data.split(rows), strict=True) if own.any())
    return PulsarArray(
        tuple(replace(x) if own.all() else x.subset(np.flatnonzero(own)) for x, own in pairs)
    )
