"""Build the manual as a site: `python docs/site/make_site.py FOLDER [BUILDER]`, or `make docs`.

The Markdown is written to be read in the repository, so it holds no markup of Sphinx's. This script copies it, and
adds what only a site has: the contents, a page for each public name, and a page for each command.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from sphinx.cmd.build import build_main

import exactcrit
from lookup.cli import main
from lookup.cli.app import all_commands

SETTINGS = Path(__file__).resolve().parent
ROOT = SETTINGS.parent.parent


def contents(pages: Iterable[str], caption: str = "") -> str:
    """Return the markup that puts these pages into the side bar."""
    lines = ["", "```{toctree}", ":hidden:"]
    if caption:
        lines.append(f":caption: {caption}")
    return "\n".join([*lines, "", *pages, "```", ""])


def write_home_page(source: Path) -> None:
    """The README is the home page, and the tables under its heading "Manual" are the site's contents."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    _, *tables = re.split(r"^\| (\w[\w ]*) \|.*\n\|-", readme.partition("## Manual")[2], flags=re.MULTILINE)
    for caption, rows in zip(tables[::2], tables[1::2], strict=True):
        readme += contents(re.findall(r"\]\(([\w/-]+)\.md\)", rows), caption.capitalize())
    (source / "index.md").write_text(readme, encoding="utf-8")
    for page in (source / "docs").glob("*.md"):
        page.write_text(page.read_text(encoding="utf-8").replace("../README.md", "../index.md"), encoding="utf-8")


def python_page(name: str) -> str:
    public = getattr(exactcrit, name)
    if not isinstance(public, type):
        directive = f".. autofunction:: exactcrit.{name}"
    elif issubclass(public, BaseException):
        directive = f".. autoexception:: exactcrit.{name}()"
    elif name == "Catalog":
        directive = f".. autoclass:: exactcrit.{name}\n   :members:"
    else:  # users receive a result and never construct one
        methods = [each for each in ("to_dict", "to_arrow", "render", "save", "plot") if hasattr(public, each)]
        directive = f".. autoclass:: exactcrit.{name}()\n   :members: {', '.join(methods)}\n   :inherited-members:"
    return f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: exactcrit\n\n{directive}\n"


def command_page(words: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as shown:
        main([*words.split(), "--help"])
    indented = "".join(f"   {line}\n" for line in shown.getvalue().splitlines())
    return f"{words}\n{'=' * len(words)}\n\n.. code-block:: text\n\n{indented}"


def write_reference(index: Path, pages: dict[str, str], folder: str) -> None:
    """Write a page for each name, and link the index's mentions of the names to those pages."""
    (index.parent / folder).mkdir()
    text = index.read_text(encoding="utf-8")
    files = []
    for name in sorted(pages, key=lambda name: text.find(f"`{name}`")):
        # `Trend` and `trend` would be one file on Windows and macOS.
        file = f"{folder}/{'class-' if name[0].isupper() else ''}{name.replace(' ', '-')}"
        (index.parent / f"{file}.rst").write_text(pages[name], encoding="utf-8")
        text = text.replace(f"`{name}`", f"[`{name}`]({file}.rst)")
        files.append(file)
    index.write_text(text + contents(files), encoding="utf-8")


def make_site(folder: str, builder: str = "html") -> int:
    """Return Sphinx's exit status, which is not 0 after any warning. The builder `dummy` only checks."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        for linked in ("docs", "jobs", "schemas"):
            shutil.copytree(ROOT / linked, source / linked, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "data_catalog.md", source)
        write_home_page(source)
        write_reference(source / "docs/api.md", {name: python_page(name) for name in exactcrit.__all__}, "api")
        write_reference(source / "docs/commands.md", {each: command_page(each) for each in all_commands()}, "commands")
        options = ["--quiet", "--fail-on-warning", "--builder", builder, "--doctree-dir", f"{scratch}/doctrees"]
        return build_main([*options, "--conf-dir", str(SETTINGS), str(source), folder])


if __name__ == "__main__":
    sys.exit(make_site(*sys.argv[1:]))
