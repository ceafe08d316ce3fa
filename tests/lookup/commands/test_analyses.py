"""One declaration gives an analysis its command, its help and its call from Python."""

import shlex
from inspect import signature
from typing import Annotated

import pandas as pd
import polars as pl
import pytest
from support import ROOT

import lookup
from lookup.commands.analyses import ANALYSES
from lookup.options import number
from lookup.printing.json_text import to_json
from lookup.readers.formats.sources import InMemory

EXAMPLES = ROOT / "docs" / "examples"
CASES = [
    ("many-to-one", "mice.csv", {"alternative": "greater", "alpha": 0.1}, "--alternative greater --alpha 0.1"),
    ("intervals", "mice.csv", {"simultaneous": False}, "--no-simultaneous"),
    ("trend", "findings.csv", {"where": {"sex": "F", "organ": "liver"}}, "--where sex=F --where organ=liver"),
    ("noec", "daphnia.csv", {"scores": [0, 1, 2, 3, 5]}, "--scores 0,1,2,3,5"),
    ("study", "findings.csv", {"by": ["sex", "organ", "finding"]}, "--by sex,organ,finding"),
    ("dunnett", "weights.csv", {"procedure": "step-up"}, "--procedure step-up"),
    ("dose", "weights.csv", {"alternative": "less"}, "--alternative less"),
    ("williams", "weights.csv", {"alternative": "less"}, "--alternative less"),
    ("ranks", "grades.csv", {"test": "dunn"}, "--test dunn"),
    ("effects", "watson.csv", {"control": "A", "rng": 3, "resamples": 500}, "--control A --seed 3 --resamples 500"),
]


@pytest.mark.parametrize(("name", "file", "options", "flags"), CASES)
def test_files_and_frames_give_what_the_command_gives(name, file, options, flags, cli):
    printed = cli(f"analyze {name} --json", EXAMPLES / file, *shlex.split(flags)).out
    for data in (EXAMPLES / file, pd.read_csv(EXAMPLES / file), pl.read_csv(EXAMPLES / file).to_arrow()):
        assert to_json(lookup.analyze(name, data, **options).to_dict()) + "\n" == printed


def test_a_file_in_memory_is_read_like_one_on_disk_under_its_own_name():
    mice = InMemory("my mice.csv", (EXAMPLES / "mice.csv").read_bytes())
    assert lookup.analyze("many-to-one", mice) == lookup.analyze("many-to-one", EXAMPLES / "mice.csv")
    assert {"group", "successes", "trials"} <= set(mice.roles)
    with pytest.raises(lookup.InputError, match=r"^my mice\.csv: no header"):
        lookup.analyze("dunnett", mice)


def test_unknown_names_are_refused_with_the_known_ones():
    with pytest.raises(lookup.InputError, match=r"'trends'.*many-to-one"):
        lookup.analyze("trends", EXAMPLES / "mice.csv")
    with pytest.raises(lookup.InputError, match=r"'success'.*alpha.*where"):
        lookup.analyze("dunnett", EXAMPLES / "weights.csv", success="dead")


def test_an_option_in_the_call_reaches_the_command_its_help_and_python(cli, monkeypatch):
    def halved(successes, trials, *, groups, parts: Annotated[int, number("Divide the level.", "N")] = 2):
        return lookup.many_to_one(successes, trials, groups=groups, alpha=0.1 / parts)

    monkeypatch.setitem(ANALYSES, "halved", ANALYSES["intervals"]._replace(load=lambda: halved))
    assert "Divide the level (default 2)." in cli("analyze halved --help").out
    assert cli("analyze halved --parts 4 --json", EXAMPLES / "mice.csv").json()["alpha"] == 0.025
    assert lookup.analyze("halved", EXAMPLES / "mice.csv", parts=10).alpha == 0.01


@pytest.mark.parametrize("name", ANALYSES)
def test_no_keyword_of_a_call_is_left_undeclared(name):
    parameters = signature(ANALYSES[name].load()).parameters.values()
    keywords = {each.name for each in parameters if each.kind == each.KEYWORD_ONLY}
    assert keywords - {"groups", "both", "names", "residual"} <= set(ANALYSES[name].options)
