"""The proof that a worker has the driver's store, and not another one at the same path.

The driver puts a file of a random name in the store. A worker that finds it answers with one of its own, which the
driver must find in turn: a copy or an overlay shows the first, but never delivers the second.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import NamedTuple

from precompute.model.errors import ExactcritError
from precompute.store.backends import store_at
from precompute.store.backends.base import Store
from precompute.store.layout import PROBE_SUFFIX, Root

_one_answer = threading.Lock()


class Invitation(NamedTuple):
    root: Root
    token: str

    @property
    def probe(self) -> str:
        return f".{self.token}{PROBE_SUFFIX}"


class Access(NamedTuple):
    store: Store
    answer: str  # the name of this worker's own file


def accepted(invitation: Invitation | None) -> Access | None:
    """On a worker. The driver's file is looked for each time: the sweep may be over, or the disk unmounted."""
    if invitation is None:
        return None
    with _one_answer:
        access = _answered(invitation)
    with suppress(ExactcritError, OSError):
        if access and access.store.exists(invitation.probe):
            return access
    return None


@lru_cache(maxsize=16)
def _answered(invitation: Invitation) -> Access | None:
    with suppress(ExactcritError, OSError):
        store = store_at(invitation.root)
        if store.exists(invitation.probe):
            answer = f".{invitation.token}.{os.urandom(8).hex()}{PROBE_SUFFIX}"
            store.write(answer, b"")
            return Access(store, answer)
    return None


class Host:
    """The driver's side. Once an answer has gone astray, no worker is invited any more."""

    def __init__(self, store: Store, invitation: Invitation) -> None:
        self._store = store
        self.invitation: Invitation | None = invitation
        self._answers: set[str] = set()

    @property
    def has_guests(self) -> bool:
        return self.invitation is not None and bool(self._answers)

    def confirms(self, answer: str) -> bool:
        if answer not in self._answers and self.invitation:
            self._answers = {name for name in self._store.names("") if self.invitation.token in name}
            if answer not in self._answers and self._store.exists(answer):  # a network disk's listing may lag
                self._answers.add(answer)
        if answer not in self._answers:
            self.invitation = None
        return answer in self._answers


@contextmanager
def hosting(store: Store) -> Iterator[Host]:
    """Raises StoreError if the store cannot be written."""
    invitation = Invitation(store.root, os.urandom(16).hex())
    store.write(invitation.probe, b"")
    try:
        yield Host(store, invitation)
    finally:
        store.hurry()
        with suppress(ExactcritError, OSError):
            store.remove(invitation.probe)
            store.remove_all(name for name in store.names("") if invitation.token in name)
