"""A store behind a static web server, read through the server's listings of folders."""

from contextlib import suppress
from html.parser import HTMLParser
from typing import Any
from urllib.parse import quote, unquote, urljoin, urlsplit

from precompute.store.backends.base import UnreachableError
from precompute.store.backends.drivers import http_status
from precompute.store.backends.remote import LISTING_BYTES, RemoteStore
from precompute.store.layout import DATA_SUFFIX

_FORBIDDEN = 403  # what most servers answer for a folder when listings are off


class WebStore(RemoteStore):
    def __init__(self, url: str, *, patient: bool) -> None:
        super().__init__(url, patient=patient)
        self.takes_threads = True

    def _path(self, root: str, name: str) -> str:
        return f"{root}/{quote(name, safe='/=')}"

    def _list(self, folder: str) -> list[str]:
        """A folder that shows nothing of a store is absent or empty only if the folder above can vouch for that."""
        names = self._links(folder)
        if folder:
            above, _, name = folder.rpartition("/")
            if _shows_store(names) or name not in self.names(above, recent=True) or names is not None:
                return names or []
        elif names and any(_shows_store(self._links(name)) for name in names if "." not in name):
            return names
        raise UnreachableError(
            f"cannot list {self.shown(folder)}: the web server shows no store there; it must list its folders, "
            "and no index.html may hide a listing"
        )

    def _links(self, folder: str) -> list[str] | None:
        """None if there is no such page."""

        def read(system: Any, root: str) -> list[str] | None:
            address = self._path(root, folder).rstrip("/") + "/"
            try:
                return _children(address, system.cat_file(address).decode(errors="replace"))
            except Exception as error:
                if isinstance(error, FileNotFoundError) or http_status(error) == _FORBIDDEN:
                    return None
                raise

        return self._connection.ask(read, LISTING_BYTES)

    def walk(self, folder: str) -> list[str]:
        """Only through partitions' folders: a page's other links may lead anywhere, and never end."""
        files = []
        for name in self._list(folder):
            is_partition = "=" in name and not name.endswith(DATA_SUFFIX) and name not in folder.split("/")
            files += self.walk(f"{folder}/{name}") if is_partition else [f"{folder}/{name}"]
        return files

    def _tail(self, size: int, file: str) -> bytes:
        content = super()._tail(size, file)
        if content and len(content) != size:  # all of it: it is short, or the server ignores ranges
            self._copies.keep_content(file.rpartition("/")[2], content)
        return content[-size:]

    def write(self, file: str, content: bytes) -> None:
        raise self._unwritable("a web server is read-only")

    def remove(self, file: str) -> bool:
        return False


def _shows_store(names: list[str] | None) -> bool:
    return any("=" in name or name.endswith(DATA_SUFFIX) for name in names or ())


def _children(address: str, page: str) -> list[str]:
    """The names directly within the folder that a page links to. Servers escape and abbreviate them as they like."""
    parser = _Links()
    parser.feed(page)
    folder = unquote(urlsplit(address).path)
    names = set()
    for link in parser.found:
        with suppress(ValueError):
            above, _, name = unquote(urlsplit(urljoin(address, link)).path).removesuffix("/").rpartition("/")
            if f"{above}/" == folder and name not in ("", ".", "..") and "\\" not in name:
                names.add(name)
    return sorted(names)


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.found += [value for name, value in attrs if (tag, name) == ("a", "href") and value]
