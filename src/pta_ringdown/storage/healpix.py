"""Maps of the sky as FITS files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pta_ringdown.storage.files import replacing
from pta_ringdown.storage.records import FORMAT_VERSION
from pta_ringdown.units import FloatArray


def write_healpix(
    path: str | Path, column: str, unit: str | None, values: FloatArray, cards: Mapping[str, Any]
) -> None:
    """Write a flat map in NESTED order and equatorial coordinates, with further header cards."""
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
    with replacing(path) as partial:
        table.writeto(partial)
