"""Where a store and its files are: STORE/<dataset>/<column>=<value>/…/<sha256>.parquet."""

import hashlib
import os
import re
from functools import cache, lru_cache
from pathlib import Path

from precompute.model.checks import shown
from precompute.model.errors import InputError
from precompute.store.dataset import Dataset, Values

StorePath = str | os.PathLike[str] | None
Root = Path | str  # a folder, or a URL

DATA_SUFFIX = ".parquet"
PROBE_SUFFIX = ".probe"
QUARANTINE = "quarantine"

_URL = r"[A-Za-z][\w+.-]+(::\w+)*://"
# Where user@host is an address; elsewhere what stands before an @ is a key or a token.
_WITH_USER = ("abfs", "abfss", "az", "ftp", "hdfs", "sftp", "smb", "ssh")
_COPIED = r".+[0-9a-f]{64}.*|[0-9a-f]{64}.+|.* \(\d+\)"


def store_name(store: StorePath) -> str:
    """An absolute path or a URL: the one given, else $EXACTCRIT_STORE, else one in the user's data folder."""
    if store is None:
        store = os.environ.get("EXACTCRIT_STORE") or _default_store()
    name = os.fspath(store) if isinstance(store, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"store must be the path of a folder or a URL, got {shown(store)}")
    if name.startswith("/"):
        return name
    if ":" in name and re.match(_URL, name):
        return _checked_url(name)
    if name.startswith(("s3:", "gs:", "gcs:", "az:", "abfs:")):
        raise InputError(f"a store's URL starts with {name.partition(':')[0]}://; give it as text, not as a Path")
    return str(Path(name).expanduser().absolute())


def _checked_url(url: str) -> str:
    """A store's name is shown, and sent to workers, so it must hold no secret. Nor may these messages."""
    protocol, _, rest = url.partition("://")
    if protocol == "file":
        from fsspec.core import strip_protocol

        return str(Path(strip_protocol(url)))
    has_user = "@" in rest.partition("/")[0] and protocol not in _WITH_USER
    if has_user or "?" in rest or re.search("://[^/]*:.*@", url):
        raise InputError(
            f"the store's {protocol}:// URL holds credentials or a query; give these in the environment "
            "or in fsspec's configuration"
        )
    if not rest.strip("/"):
        raise InputError(f"the store's URL {url} names no bucket or folder")
    return url.rstrip("/")


def store_root(store: StorePath) -> Root:
    name = store_name(store)
    if not name.startswith("/") and re.match(_URL, name):
        return name
    if os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises where a parent is unreadable)
        raise InputError(f"store must be a folder, but {name} is a file")
    return Path(name)


@cache
def _default_store() -> str:
    import platformdirs

    return str(platformdirs.user_data_path("exactcrit") / "store")


@lru_cache(maxsize=1024)
def partition_folder(dataset: Dataset, partition: Values) -> str:
    """Within the store. The first few values give a folder above it."""
    pairs = zip(dataset.partition, partition, strict=False)
    return "/".join([dataset.name, *(f"{name}={value}" for name, value in pairs)])


def is_data(name: str) -> bool:
    return name.endswith(DATA_SUFFIX) and not is_litter(name)


def is_litter(name: str) -> bool:
    """What copying leaves beside a file: ._x.parquet, x (1).parquet, Copy of x.parquet."""
    stem = name.removesuffix(DATA_SUFFIX)
    return stem.startswith(".") or (len(stem) != 64 and re.fullmatch(_COPIED, stem) is not None)


def matches_its_name(file: Path) -> bool:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == file.stem
