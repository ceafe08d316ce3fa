"""Where a store and its files are: STORE/<dataset>/<column>=<value>/…/<sha256>.parquet."""

import os
from functools import cache
from pathlib import Path

from precompute.model.checks import shown
from precompute.model.errors import InputError
from precompute.store.dataset import Dataset, Values

StorePath = str | os.PathLike[str] | None

DATA_SUFFIX = ".parquet"
QUARANTINE = "quarantine"


def store_name(store: StorePath) -> str:
    """An absolute path: the one given, else $EXACTCRIT_STORE, else one in the user's data folder."""
    if store is None:
        store = os.environ.get("EXACTCRIT_STORE") or _default_store()
    name = os.fspath(store) if isinstance(store, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"store must be the path of a folder, got {shown(store)}")
    return name if name.startswith("/") else str(Path(name).expanduser().absolute())


def store_root(store: StorePath) -> Path:
    name = store_name(store)
    if os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises where a parent is unreadable)
        raise InputError(f"store must be a folder, but {name} is a file")
    return Path(name)


@cache
def _default_store() -> str:
    import platformdirs

    return str(platformdirs.user_data_path("exactcrit") / "store")


def partition_folder(root: Path, dataset: Dataset, partition: Values) -> Path:
    return root.joinpath(
        dataset.name, *(f"{name}={value}" for name, value in zip(dataset.partition, partition, strict=True))
    )


def partitions(root: Path, dataset: Dataset) -> list[Values]:
    pattern = "/".join(f"{name}=*" for name in dataset.partition)
    folders = sorted(folder for folder in (root / dataset.name).glob(pattern) if folder.is_dir())
    return [tuple(part.partition("=")[2] for part in folder.parts[-len(dataset.partition) :]) for folder in folders]
