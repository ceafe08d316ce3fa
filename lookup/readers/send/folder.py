"""The data sets of a SEND study, in a folder or a zip archive, under names in any case."""

import io
import os
import zipfile
import zlib
from itertools import compress
from pathlib import Path, PurePosixPath

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import sources
from lookup.readers.meaning.headings import Layout
from lookup.readers.meaning.opening.sheets import open_table
from lookup.readers.options import ReadOptions
from lookup.readers.send import DOMAINS
from precompute.model.errors import InputError
from precompute.model.limits import MAX_FILE_BYTES

DataSet = dict[str, list[str]]  # by heading, in capitals

_SUFFIXES = (".xpt", ".sas7bdat", ".csv", ".parquet")
_KEYS = {"tx": "setcd", "ta": "armcd"}


class Folder:
    def __init__(self, source: object, encoding: str | None) -> None:
        self.name, self._options = sources.name_of(source), ReadOptions(encoding=encoding)
        self._archive: zipfile.ZipFile | None = None
        self.file = Path(os.path.abspath(self.name)).name  # noqa: PTH100 - a link keeps its own name
        self.sha256: dict[str, str] = {}  # of the archive, and of each data set that has been read
        if isinstance(source, str | os.PathLike) and Path(source).is_dir():
            self._paths = sorted(map(str, Path(source).iterdir()))
            return
        try:
            content = sources.content_of(source) or b""
            self._archive = zipfile.ZipFile(io.BytesIO(content))
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except zipfile.BadZipFile:
            raise InputError(f"{self.name} is not a SEND folder, or a zip of one, which --domain needs") from None
        self._paths = sorted(self._archive.namelist())
        self.sha256 |= sources.Fingerprint(self.name, content).sha256

    def _named(self, domain: str) -> list[str]:
        names = [f"{domain}{suffix}" for suffix in _SUFFIXES]
        found = (
            [path for path in self._paths if PurePosixPath(Path(path).as_posix()).name.lower() == name]
            for name in names
        )
        return next(filter(None, found), [])

    def has(self, domain: str) -> bool:
        return bool(self._named(domain))

    def read(self, domain: str, *required: str) -> DataSet:
        if len(paths := self._named(domain)) != 1:
            problem = f"several data sets {domain}: {', '.join(paths)}" if paths else f"no data set {domain}.xpt"
            raise InputError(f"{self.name} has {problem}")
        key = _KEYS.get(domain, "usubjid")
        table, _ = open_table(self._source(paths[0]), [Layout(domain, {key: (key,)})], self._options)
        self.sha256 |= table.reading().sha256
        found = {
            name.upper(): table.with_roles({name: at}).texts(name) for at, name in enumerate(table.headings) if name
        }
        if lacking := [name for name in required if name not in found]:
            raise InputError(f"{table.name} has no column {lacking[0]}")
        return found

    def _source(self, path: str) -> object:
        if self._archive is None:
            return path
        if self._archive.getinfo(path).file_size > MAX_FILE_BYTES:
            raise InputError(f"{path} in {self.name} is beyond the limit of {MAX_FILE_BYTES >> 20} MiB")
        try:
            return sources.InMemory(path, self._archive.read(path))
        except (zipfile.BadZipFile, RuntimeError, NotImplementedError, zlib.error) as error:
            raise InputError(f"cannot unpack {path} in {self.name}: {error}") from None


def _domains_of(source: object) -> list[str]:
    """Return those that a source has, if it is a SEND study. A pipe cannot be read twice."""
    is_stored = isinstance(source, str | os.PathLike) and (Path(source).is_dir() or Path(source).is_file())
    if not (is_stored or isinstance(source, sources.InMemory)):
        return []
    try:
        folder = Folder(source, None)
    except InputError:
        return []
    return [name for name in DOMAINS if folder.has(name) and folder.has("dm")]


def ask_for_a_domain(source: object) -> None:
    """Ask, if what failed as a table is a SEND study."""
    if answers := [Answer(f"for {DOMAINS[name].lower()}", {"domain": name}) for name in _domains_of(source)]:
        raise Question(f"{sources.name_of(source)} is a SEND study, so choose what to report", [], answers) from None


def refuse_a_send_study(source: object) -> None:
    """Say so, if what failed as the table of a single analysis is a SEND study."""
    if domains := _domains_of(source):
        name = sources.name_of(source)
        advice = f"analyze study reads it, with --domain {' or '.join(domains)}"
        raise InputError(f"{name} is a SEND study, and not one table; {advice}") from None


def column(data: DataSet, *names: str) -> list[str]:
    """For each row, its first cell that is not blank among those of these columns that there are."""
    blank = [""] * len(next(iter(data.values())))
    return [
        next(filter(None, cells), "")
        for cells in zip(blank, *(data[name] for name in names if name in data), strict=True)
    ]


def only(data: DataSet, kept: list[bool]) -> DataSet:
    return {name: list(compress(cells, kept)) for name, cells in data.items()}
