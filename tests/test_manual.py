"""The manual is whole: its links lead somewhere, and it describes every public name and command."""

import dataclasses
import inspect
import pydoc
import re
import subprocess
import sys
from collections import Counter
from typing import Annotated

import pytest
from markdown_it import MarkdownIt
from numpydoc.docscrape import NumpyDocString
from support import ROOT

import exactcrit
import lookup
from lookup.cli.app import all_commands
from lookup.docstrings import document
from lookup.options import probability

PAGES = [ROOT / "README.md", ROOT / "data_catalog.md", *sorted((ROOT / "docs").glob("*.md"))]
FUNCTIONS = [name for name in exactcrit.__all__ if name[0].islower()]
CLASSES = [name for name in exactcrit.__all__ if name[0].isupper()]


def blocks_of(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors_of(page):
    """Return the headings' anchors as a repository's pages make them: a repeated one gets a number."""
    blocks = blocks_of(page)
    headings = [blocks[at + 1] for at, block in enumerate(blocks) if block.type == "heading_open"]
    texts = ["".join(part.content for part in heading.children) for heading in headings]
    counts = Counter(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in texts)
    return set(counts) | {f"{anchor}-{number}" for anchor, count in counts.items() for number in range(1, count)}


def broken_links(page):
    broken = []
    for part in (part for block in blocks_of(page) for part in block.children or ()):
        link = part.attrs.get("href") or part.attrs.get("src")
        if not link or link.startswith(("http://", "https://")):
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / (path or page.name)
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    assert broken_links(page) == []


def test_a_missing_file_image_or_anchor_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# It's `one`\n\n[a](#its-one) [b](a.md#two) [c](b.md) ![d](d.png)\n\n```sh\n# two\n```\n")
    assert broken_links(page) == ["a.md#two", "b.md", "d.png"]


def test_the_readme_lists_every_page():
    contents = PAGES[0].read_text(encoding="utf-8").partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"]({page.relative_to(ROOT)})" not in contents] == []


@pytest.mark.parametrize(("page", "names"), [("api.md", exactcrit.__all__), ("commands.md", list(all_commands()))])
def test_the_reference_lists_every_name(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_parameter_and_its_result(name):
    function = getattr(exactcrit, name)
    sections = NumpyDocString(inspect.getdoc(function))
    described = [each.name.lstrip("*") for each in sections["Parameters"] if each.type and each.desc]
    assert described == list(inspect.signature(function).parameters)
    assert sections["Summary"] and sections["Returns"] and sections["Examples"]
    assert not re.search(r" at 0x|Annotated|ForwardRef", pydoc.render_doc(function))


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_each_field(name):
    kind = getattr(exactcrit, name)
    assert vars(kind)["__doc__"]
    if not dataclasses.is_dataclass(kind):
        return
    described = set()
    for base in kind.__mro__:
        if base.__name__ in CLASSES:
            entries = NumpyDocString(inspect.getdoc(base))["Attributes"]
            described.update(field for each in entries if each.desc for field in each.name.split(", "))
    fields = {each.name for each in dataclasses.fields(kind) if not each.name.startswith("_")}
    assert fields - described == set()
    assert [field for field in described - fields if not hasattr(kind, field)] == []


def test_an_options_text_comes_from_its_declaration():
    def call(data, *, chance: Annotated[float, probability("From the declaration.")] = 0.5):
        """Do it.

        Parameters
        ----------
        chance
            Only in this call.
        data : list
            The data.
        """

    document(call)
    document(call)
    assert [tuple(each) for each in NumpyDocString(call.__doc__)["Parameters"]] == [
        ("data", "list", ["The data."]),
        ("chance", "float, default 0.5", ["From the declaration.", "Only in this call."]),
    ]
    assert str(inspect.signature(call)) == "(data, *, chance=0.5)"


def test_a_commands_help_holds_no_python_docstring():
    for words, command in all_commands().items():
        assert ">>>" not in (command.summary or command.load().__doc__), words


def test_both_packages_have_the_same_names():
    assert dir(exactcrit) == sorted(lookup.__all__)
    assert all(getattr(exactcrit, name) is getattr(lookup, name) for name in lookup.__all__)
    assert exactcrit.__version__ == lookup.__version__
    with pytest.raises(AttributeError, match="'exactcrit' has no attribute 'options'"):
        exactcrit.options  # noqa: B018


@pytest.mark.slow
def test_the_site_builds_without_a_warning(tmp_path):
    """The builder `dummy` reads every page and resolves every link, but writes no HTML."""
    command = [sys.executable, ROOT / "docs/site/make_site.py", tmp_path, "dummy"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
