"""The proof that a worker has the driver's store, and not another one at the same path.

The driver puts a file of a random name in the store: the probe. A worker that finds it answers with one of its own,
which the driver must find in turn: a copy or an overlay shows the first, but never delivers the second.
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

_answer_lock = threading.Lock()  # so that the threads of a worker write one answer between them


class Probe(NamedTuple):
    """Where a worker is to look for the driver's file."""

    root: Root
    token: str

    @property
    def file_name(self) -> str:
        return f".{self.token}{PROBE_SUFFIX}"


class Access(NamedTuple):
    """The store in which a worker has found the probe."""

    store: Store
    answer: str  # the name of this worker's own file


def worker_access(probe: Probe | None) -> Access | None:
    """Return this worker's access to the driver's store, or None if it does not find the probe there.

    The probe is looked for each time: the sweep may be over, or the disk unmounted.
    """
    if probe is None:
        return None
    with _answer_lock:
        access = _answer_once(probe)
    with suppress(ExactcritError, OSError):
        if access is not None and access.store.exists(probe.file_name):
            return access
    return None


@lru_cache(maxsize=16)
def _answer_once(probe: Probe) -> Access | None:
    with suppress(ExactcritError, OSError):
        store = store_at(probe.root)
        if store.exists(probe.file_name):
            answer = f".{probe.token}.{os.urandom(8).hex()}{PROBE_SUFFIX}"
            store.write(answer, b"")
            return Access(store, answer)
    return None


class AccessCheck:
    """The driver's side of the proof. Once an answer has gone astray, `probe` is None and no worker uses the store."""

    def __init__(self, store: Store, probe: Probe) -> None:
        self._store = store
        self.probe: Probe | None = probe
        self._answers: set[str] = set()

    @property
    def workers_have_store(self) -> bool:
        """Whether some worker's answer has arrived, and none has gone astray."""
        return self.probe is not None and bool(self._answers)

    def confirm(self, answer: str) -> bool:
        """Return whether a worker's answer is in the driver's store. If it is not, withdraw the probe."""
        if answer not in self._answers and self.probe is not None:
            self._answers = {name for name in self._store.names("") if self.probe.token in name}
            if answer not in self._answers and self._store.exists(answer):  # a network disk's listing may lag
                self._answers.add(answer)
        if answer in self._answers:
            return True
        self.probe = None
        return False


@contextmanager
def checking_access(store: Store) -> Iterator[AccessCheck]:
    """Write a probe, and at the end remove it and its answers. Raises StoreError if the store cannot be written."""
    probe = Probe(store.root, os.urandom(16).hex())
    store.write(probe.file_name, b"")
    try:
        yield AccessCheck(store, probe)
    finally:
        store.hurry()
        with suppress(ExactcritError, OSError):
            store.remove(probe.file_name)
            store.remove_all(name for name in store.names("") if probe.token in name)
