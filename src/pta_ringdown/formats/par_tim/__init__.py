"""Par and tim files, which PINT turns into feather files in the user's cache."""

from pta_ringdown.formats.par_tim.conversion import as_feathers
from pta_ringdown.formats.par_tim.layout import TimingFiles, find_timing_files

__all__ = ["TimingFiles", "as_feathers", "find_timing_files"]
