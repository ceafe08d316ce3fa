"""The code of exactcrit. `import exactcrit` gives the same public names.

`__init__.pyi` lists those names; each loads at its first use. Submodules, and `precompute`, are internal.
"""

import lazy_loader

from precompute.model.versions import RELEASE

__version__ = RELEASE
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    public = _load(name)
    from lookup.docstrings import document

    document(public)
    globals()[name] = public
    return public
