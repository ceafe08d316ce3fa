"""Where a store's bytes are: in a folder, or behind a URL."""

from precompute.store.backends.base import Store
from precompute.store.backends.local import LocalStore
from precompute.store.layout import Root


def store_at(root: Root, *, patient: bool = False) -> Store:
    """A remote store that fails is tried again for some seconds, or if `patient` for a minute."""
    if not isinstance(root, str):
        return LocalStore(root)
    from precompute.store.backends import remote, web  # load fsspec

    kind = web.WebStore if root.startswith(("http://", "https://")) else remote.RemoteStore
    return kind(root, patient=patient)
