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
from precompute.sweep.access import Access, Probe, worker_access
from precompute.sweep.shard import Shard
from precompute.sweep.survey import StoredKeys, Survey

SAME_EVERYWHERE = "install the same exactcrit everywhere"
Versions = tuple[int, int, str]  # format, numerics and release; a plain tuple, which any release can unpickle


def installed_versions() -> Versions:
    return versions.FORMAT_VERSION, versions.NUMERICS_VERSION, versions.RELEASE


def require_same_versions(worker: str, theirs: Versions, ours: Versions) -> None:
    """Raise SweepError, naming the worker and both versions, if they differ."""
    if tuple(theirs) != tuple(ours):
        raise SweepError(f"{worker} has {_in_words(theirs)}, but this sweep has {_in_words(ours)}; {SAME_EVERYWHERE}")


def _in_words(installed: Versions) -> str:
    format_version, numerics_version, *release = installed  # the first releases did not send theirs
    name = f"exactcrit {release[0]}" if release else "an earlier exactcrit"
    return f"{name} with numerics version {numerics_version} (format {format_version})"


class Delivery(NamedTuple):
    """What a worker tells the driver of the files that it has made."""

    answer: str | None  # to the probe, if the worker has committed the files itself
    files: dict[str, int]  # the new ones, with the number of their values
    uncommitted: list[bytes]  # for the driver to commit
    replaced: list[str]  # for the driver to remove after that
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class ComputeTask:
    """Computes a shard into files for one folder of the store."""

    shard: Shard
    folder: str

    def __call__(self, probe: Probe | None) -> Delivery:
        worker_access(probe)  # answers early, so that one listing by the driver finds many workers
        started = time.monotonic()
        dataset = self.shard.dataset
        contents = list(self.shard.compute_files())  # a shard that fails commits nothing
        seconds = time.monotonic() - started
        delivery = _deliver(worker_access(probe), dataset, self.folder, contents, parts=[])
        return delivery._replace(seconds=seconds)


@dataclass(frozen=True, eq=False)
class MergeTask:
    """Merges some files of a partition into one."""

    dataset: Dataset
    partition: Values
    names: list[str]
    fresh: bool  # whether the files hold this sweep's rows alone
    parts: dict[str, bytes] | None = None  # the files' bytes, for a worker without the store

    @property
    def folder(self) -> str:
        return partition_folder(self.dataset, self.partition)

    def __call__(self, probe: Probe | None) -> Delivery | None:
        """Return the merged file's delivery, or None if the driver must send the parts."""
        if self.parts is not None:
            with private_folder() as root:
                (root / self.folder).mkdir(parents=True)
                for name, content in self.parts.items():
                    (root / self.folder / name).write_bytes(content)
                return self._merge(LocalStore(root), access=None)
        with suppress(UnreachableError):  # the driver waits longer for the store
            access = worker_access(probe)
            if access is not None:
                return self._merge(access.store, access)
        return None

    def _merge(self, store: Store, access: Access | None) -> Delivery:
        reader = StoreReader(store, warn=lambda message: None)
        merged = merging.merge(reader, self.dataset, self.partition, self.names, fresh=self.fresh)
        if merged is None:
            return _deliver(access, self.dataset, self.folder, contents=[], parts=[])
        return _deliver(access, self.dataset, self.folder, [merged.content], merged.parts)


@dataclass(frozen=True, eq=False)
class SurveyTask:
    """Looks through stored files on the driver's behalf."""

    survey: Survey

    def __call__(self, probe: Probe | None) -> tuple[str, StoredKeys | None] | None:
        """Return this worker's answer to the probe and the survey's result, or None if it lacks the store."""
        access = worker_access(probe)
        if access is None:
            return None
        return access.answer, self.survey.run(access.store)


Task = ComputeTask | MergeTask | SurveyTask


@dataclass(frozen=True)
class PackedTask:
    """A pickled task and probe, which a worker performs by unpickling this.

    Dask so sees only `pickle.loads` and bytes. It does not search them for futures, and a worker with another
    exactcrit, or none, answers with an error, where a function that it cannot import would end it.
    """

    pickled: bytes

    def __reduce__(self) -> tuple[object, tuple[Versions, bytes]]:
        return perform, (installed_versions(), self.pickled)


def perform(drivers_versions: Versions, pickled: bytes) -> object:
    """Run a packed task on a worker, unless the driver has another exactcrit."""
    require_same_versions("a worker that joined late", installed_versions(), drivers_versions)
    task, probe = pickle.loads(pickled)
    return task(probe)


def _deliver(access: Access | None, dataset: Dataset, folder: str, contents: list[bytes], parts: list[str]) -> Delivery:
    """Commit the files in place of `parts` if this worker can, and else leave that to the driver."""
    files = {}
    for content in contents:
        extent = noted_extent(dataset, content)
        files[name_of(content)] = extent.values if extent else merging.MERGED_VALUES
    if access is not None:
        with suppress(StoreError):  # the driver may yet be able to, and else reports it
            commit_all(access.store, folder, contents, parts)
            return Delivery(access.answer, files, uncommitted=[], replaced=[])
    return Delivery(None, files, uncommitted=contents, replaced=parts)


def commit_all(store: Store, folder: str, contents: Iterable[bytes], parts: list[str]) -> None:
    """Commit each file in place of `parts`. Only a merge has parts, and it has one file."""
    for content in contents:
        merging.replace(store, folder, content, parts)
