"""Reading and choosing data."""

from pta_ringdown.data import selection
from pta_ringdown.formats import loading
from pta_ringdown.threads import one_blas_thread

read_data = one_blas_thread()(loading.read_data)
best_pulsars = one_blas_thread()(selection.best_pulsars)
