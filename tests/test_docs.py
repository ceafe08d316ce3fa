"""The examples in the README, the docs, the docstrings and the commands' help are run here, among the example files."""

import doctest
import inspect
import json
import re
import runpy
import shlex
import shutil

import duckdb
import pytest
from support import ROOT

import exactcrit
import lookup
from lookup.cli import main
from lookup.cli.app import all_commands

PAGES = [ROOT / "README.md", ROOT / "data_catalog.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "jobs", tmp_path / "jobs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.slow  # some pages sweep
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys):
    """`console` and `pycon` blocks must print what they show; `toml` and `sql` blocks must work."""
    text, names = page.read_text(encoding="utf-8"), {"exactcrit": exactcrit, "lookup": lookup}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "console":
            for command, shown in re.findall(
                r"^\$ exactcrit (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", ""), re.MULTILINE
            ):
                capsys.readouterr()
                assert main(shlex.split(command)) == 0, command
                printed = capsys.readouterr().out
                assert not shown or doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
        elif language == "toml":
            with open("from-the-docs.toml", "w") as job:  # noqa: PTH123
                job.write(block)
            assert lookup.sweep("from-the-docs.toml", dry_run=True).requested
        elif language == "sql":
            with duckdb.connect() as connection:
                assert connection.sql(block.replace("STORE/", f"{ROOT}/tests/stores/format-1/")).fetchall(), block


@pytest.mark.parametrize("name", exactcrit.__all__)
def test_the_docstrings_example_prints_what_it_shows(name):
    public = getattr(exactcrit, name)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(public), {"exactcrit": exactcrit}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert failed == 0
    assert attempted or issubclass(public, Exception)


@pytest.mark.parametrize("words", [words for words in all_commands() if words != "serve"])  # see lookup/service
def test_each_commands_help_has_an_example_that_runs(words, cli, tmp_path):
    example = cli(f"{words} --help").out.partition("Example:")[2].split()
    assert example[: 1 + len(words.split())] == ["exactcrit", *words.split()]
    result = cli(" ".join(example[1:]))
    assert result.status == 0, result.err
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG") if words.startswith("plot") else result.out
    if not words.startswith("plot"):
        assert cli(" ".join([*example[1:], "--json"])).json()


@pytest.mark.slow
def test_the_script_of_the_sizes_with_tanks_and_strata():
    script = runpy.run_path("adjusted_sizes.py")
    sizes = script["simulated_sizes"](0.5, 60)
    assert sizes["permutation"] < 0.15 < sizes["pooled"]
    assert 0.02 < script["enumerated_size"]("conditional", 2) <= 0.05


def test_the_data_catalog_lists_every_column():
    text = (ROOT / "data_catalog.md").read_text(encoding="utf-8")
    for file in set((ROOT / "schemas").glob("*.json")) - {ROOT / "schemas" / "job.schema.json"}:
        schema = json.loads(file.read_text(encoding="utf-8"))
        assert f"`{schema['dataset']}`" in text
        assert all(f"| `{column['name']}` | {column['type']} |" in text for column in schema["columns"])


@pytest.mark.slow
def test_the_scripts_that_recompute_the_papers(capsys):
    assert 0.6 < runpy.run_path("wolfsegger_coverage.py")["coverage"](1, 1, 25, 20) <= 1
    runpy.run_path("shan_comparisons.py")["powers"](5, [(0, 1, 3)])
    assert capsys.readouterr().out.count("conditional") == 4
    assert runpy.run_path("ristl_table_4.py")["recomputed"]("bonferroni") == (72.3, 72.3, 34.8, 53.6, 53.6)
