"""What a worker does. With the driver's store at hand it commits its files; else it returns their bytes."""

import pickle
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from precompute.model import versions
from precompute.model.errors import StoreError, SweepError
from precompute.store import merging
from precompute.store.backends.base import Store, UnreachableError
from precompute.store.backends.copies import private_folder
from precompute.store.backends.local import LocalStore
from precompute.store.dataset import Dataset, Values
from precompute.store.extent import noted_extent
from precompute.store.layout import partition_folder
from precompute.store.reader import StoreReader
from precompute.store.writer import name_of
from precompute.sweep.access import Access, Invitation, accepted
from precompute.sweep.shard import Shard
from precompute.sweep.survey import Held, Survey

SAME_EVERYWHERE = "install the same exactcrit everywhere"
Versions = tuple[int, int, str]


def installed_versions() -> Versions:
    return versions.FORMAT_VERSION, versions.NUMERICS_VERSION, versions.RELEASE


def check_versions(worker: str, theirs: Versions, ours: Versions) -> None:
    def named(each: Versions) -> str:
        release = f"exactcrit {each[2]}" if len(each) == len(ours) else "an earlier exactcrit"
        return f"{release} with numerics version {each[1]} (format {each[0]})"

    if tuple(theirs) != tuple(ours):
        raise SweepError(f"{worker} has {named(theirs)}, but this sweep has {named(ours)}; {SAME_EVERYWHERE}")


class Delivery(NamedTuple):
    answer: str | None  # of the worker that used the store; see `access`
    files: dict[str, int]  # the new ones, with the number of their values
    uncommitted: list[bytes]
    replaced: list[str]
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Compute:
    shard: Shard
    folder: str

    def __call__(self, invitation: Invitation | None) -> Delivery:
        accepted(invitation)  # answered early, so that one listing by the driver finds many workers
        started, dataset = time.monotonic(), self.shard.dataset
        contents = list(self.shard.files())  # a shard that fails commits nothing
        seconds = time.monotonic() - started
        return _deliver(accepted(invitation), dataset, self.folder, contents, [])._replace(seconds=seconds)


@dataclass(frozen=True, eq=False)
class Merge:
    dataset: Dataset
    partition: Values
    names: list[str]
    fresh: bool
    parts: dict[str, bytes] | None = None  # for a worker without the store

    @property
    def folder(self) -> str:
        return partition_folder(self.dataset, self.partition)

    def __call__(self, invitation: Invitation | None) -> Delivery | None:
        """None if the parts must be sent."""
        if self.parts is not None:
            with private_folder() as root:
                (root / self.folder).mkdir(parents=True)
                for name, content in self.parts.items():
                    (root / self.folder / name).write_bytes(content)
                return self._merged(LocalStore(root), None)
        with suppress(UnreachableError):  # the driver waits longer for the store
            access = accepted(invitation)
            return access and self._merged(access.store, access)
        return None

    def _merged(self, store: Store, access: Access | None) -> Delivery:
        reader = StoreReader(store, warn=lambda message: None)
        merged = merging.merge(reader, self.dataset, self.partition, self.names, fresh=self.fresh)
        contents, replaced = ([merged.content], merged.parts) if merged else ([], [])
        return _deliver(access, self.dataset, self.folder, contents, replaced)


@dataclass(frozen=True, eq=False)
class Inquiry:
    survey: Survey

    def __call__(self, invitation: Invitation | None) -> tuple[str, Held | None] | None:
        access = accepted(invitation)
        return access and (access.answer, self.survey.of(access.store))


Task = Compute | Merge | Inquiry


@dataclass(frozen=True)
class Order:
    """A pickled task and invitation, which a worker performs by unpickling this.

    Dask so sees only `pickle.loads` and bytes. It does not search them for futures, and a worker with another
    exactcrit, or none, answers with an error, where a function that it cannot import would end it.
    """

    pickled: bytes

    def __reduce__(self) -> tuple[object, tuple[Versions, bytes]]:
        return perform, (installed_versions(), self.pickled)


def perform(drivers_versions: Versions, pickled: bytes) -> object:
    check_versions("a worker that joined late", installed_versions(), drivers_versions)
    task, invitation = pickle.loads(pickled)
    return task(invitation)


def _deliver(access: Access | None, dataset: Dataset, folder: str, contents: list[bytes], parts: list[str]) -> Delivery:
    extents = ((name_of(content), noted_extent(dataset, content)) for content in contents)
    files = {name: extent.values if extent else merging.MERGED_VALUES for name, extent in extents}
    if access:
        with suppress(StoreError):  # the driver may yet be able to, and else reports it
            commit_all(access.store, folder, contents, parts)
            return Delivery(access.answer, files, [], [])
    return Delivery(None, files, contents, parts)


def commit_all(store: Store, folder: str, contents: Iterable[bytes], parts: list[str]) -> None:
    """Only a merge has parts, and it has one file."""
    for content in contents:
        merging.replace(store, folder, content, parts)
