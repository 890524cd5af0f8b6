"""Maps of the sky as FITS files.

A flat map has pixels of one size. A multi-order map has pixels of any orders, which tile the sky in
NESTED order. A pixel of the order k is one of 12 x 4^k, and is split into four of the next order.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.storage.files import reading, replacing
from pta_ringdown.storage.records import FORMAT_VERSION
from pta_ringdown.units import FloatArray, IntArray

FINEST_ORDER = 22  # pixels of 0.05 arcseconds, whose numbers a float still holds exactly
_MULTI_ORDER = "MULTIORDER"  # the name of the file's second table


def pixel_edges(orders: IntArray) -> IntArray:
    """Return where each pixel starts and the last one ends, counted in the finest pixels."""
    return np.append(0, np.cumsum(4 ** (FINEST_ORDER - orders)))


def write_healpix(
    path: str | Path,
    column: str,
    unit: str | None,
    values: FloatArray,
    cards: Mapping[str, Any],
    multi_order: tuple[IntArray, FloatArray] | None = None,
) -> None:
    """Write a flat map in NESTED order and equatorial coordinates, with further header cards.

    `multi_order` has the orders and the probabilities of the pixels of a second table.
    """
    from astropy.io import fits

    table = fits.BinTableHDU.from_columns([fits.Column(column, "D", unit, array=values)])
    table.header.update(
        PIXTYPE="HEALPIX",
        ORDERING="NESTED",
        COORDSYS="C",
        NSIDE=round((values.size / 12) ** 0.5),
        INDXSCHM="IMPLICIT",
        FIRSTPIX=0,
        LASTPIX=values.size - 1,
        CREATOR="pta-ringdown",
        FMTVERS=(FORMAT_VERSION, "format version"),
    )
    table.header.update(cards)
    tables = fits.HDUList([fits.PrimaryHDU(), table])
    if multi_order:
        orders, shares = multi_order
        edges = pixel_edges(orders)
        columns = [
            fits.Column("UNIQ", "K", array=4 ** (orders + 1) + edges[:-1] // np.diff(edges)),
            fits.Column("PROBDENSITY", "D", "sr-1", array=shares / _steradians(orders)),
        ]
        tables.append(fits.BinTableHDU.from_columns(columns, name=_MULTI_ORDER))
        tables[-1].header.update(PIXTYPE="HEALPIX", ORDERING="NUNIQ", COORDSYS="C")
    with replacing(path) as partial:
        tables.writeto(partial)


def read_healpix(path: str | Path, column: str) -> tuple[FloatArray, IntArray, FloatArray]:
    """Return the flat map, and then the `multi_order` map, which by default is the same."""
    from astropy.io import fits
    from astropy_healpix import nside_to_level, uniq_to_level_ipix

    with reading(path), fits.open(path, memmap=False) as tables:
        flat = np.array(tables[1].data[column], float)
        if _MULTI_ORDER not in tables:
            return flat, np.full(flat.size, nside_to_level(tables[1].header["NSIDE"]), int), flat
        pixels = tables[_MULTI_ORDER].data
        orders = uniq_to_level_ipix(pixels["UNIQ"])[0].astype(int)
        return flat, orders, pixels["PROBDENSITY"] * _steradians(orders)


def _steradians(orders: IntArray) -> FloatArray:
    return np.pi / 3 / 4.0**orders
