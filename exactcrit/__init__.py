"""Exact critical values and p-values for comparing treatments with a control.

Start with `many_to_one` for counts, `analyze` or `study` for a data file, `sample_size` for a plan, and
`critical_value` or `table` for a protocol. The control always comes first, and options are keywords.

>>> import exactcrit
>>> exactcrit.many_to_one([4, 1, 6, 8], [40, 20, 20, 20], alternative="greater").reject
(False, False, True)

The code lives in the package `lookup`, which has the same public names.
"""

import lookup as _lookup

__all__ = _lookup.__all__
__version__ = _lookup.__version__


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'exactcrit' has no attribute {name!r}")
    globals()[name] = getattr(_lookup, name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
