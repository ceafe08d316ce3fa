"""Settings for a process that does nothing but sweep. They would not suit a user's own process, or a user's workers."""

import atexit
import gc
import sys

_GC_THRESHOLD = 100_000


def dask_setup(worker: object) -> None:
    """Prepare a local worker; Dask calls this. Collecting garbage among its imports and at exit would take a second."""
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)
    hide_pandas_from_arrow()


def hide_pandas_from_arrow() -> None:
    """Arrow looks for pandas once, at its first conversion, and takes half a second to import it."""
    import pyarrow as pa

    finder = _WithoutPandas()
    sys.meta_path.insert(0, finder)
    try:
        pa.array([0])
    finally:
        sys.meta_path.remove(finder)


class _WithoutPandas:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)
