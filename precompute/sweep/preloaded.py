"""What the fork server imports, once for all local workers."""

import gc
from importlib import import_module

from precompute.sweep.own_process import dask_setup

dask_setup()
for name in ("distributed", "precompute.sweep.tasks", "precompute.kernels.native"):
    import_module(name)
gc.freeze()
