"""The commands, as functions with declared options that know no front end. Each module loads at its first use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
