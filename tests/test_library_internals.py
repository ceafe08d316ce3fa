"""What we use of Dask, python-docx and uvicorn beyond their public interfaces. An upgrade may fail here."""

import inspect
import re

import docx
import pytest
from dask_jobqueue.slurm import SLURMJob
from distributed import Nanny
from support import ROOT

from lookup.printing import word_xml
from precompute.sweep import dask_internals


def test_dask_has_the_hook_connect_and_dumps_that_dask_internals_uses():
    assert list(inspect.signature(Nanny._on_worker_exit).parameters) == ["self", "exitcode"]
    assert all(map(inspect.iscoroutinefunction, (inspect.unwrap(Nanny._on_worker_exit), dask_internals.connect)))
    assert b"cloudpickle" in dask_internals.pickled(lambda: None)


@pytest.mark.parametrize(
    ("private", "home"),
    [
        (r"(from|import) distributed\.|_on_worker_exit", "dask_internals.py"),
        (r"\._p\b|parse_xml", "word_xml.py"),
        (r"uvicorn\.protocols", "connections.py"),
    ],
)
def test_each_librarys_private_parts_are_in_one_file(private, home):
    files = [file for folder in ("lookup", "precompute", "jobs") for file in (ROOT / folder).rglob("*.py")]
    assert [file.name for file in files if re.search(private, file.read_text(encoding="utf-8"))] == [home]


def test_dask_jobqueue_has_the_methods_that_the_slurm_example_extends():
    assert all(map(inspect.iscoroutinefunction, (SLURMJob.start, SLURMJob.close)))


def test_python_docx_has_the_elements_that_word_xml_uses():
    file = docx.Document()
    paragraph, namespace = file.add_paragraph(), f'xmlns:w="{docx.oxml.ns.nsmap["w"]}"'
    word_xml.append(paragraph, f"<w:r {namespace}><w:t>inside</w:t></w:r>")
    word_xml.add_after(paragraph, f"<w:p {namespace}><w:r><w:t>after</w:t></w:r></w:p>")
    assert [each.text for each in file.paragraphs] == ["inside", "after"]
    title = file.styles["Title"]
    assert "rFonts" in title.element.xml
    word_xml.remove_fonts(title)
    assert "rFonts" not in title.element.xml
