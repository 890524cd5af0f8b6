"""The `pta-ringdown` command."""

from pta_ringdown.threads import start_blas_with_one_thread

start_blas_with_one_thread()  # before any module of the command loads NumPy
