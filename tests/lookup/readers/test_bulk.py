"""Arrow splits long files and reads their plain cells. It must agree with the row-by-row reader, errors included."""

import random
import statistics
from collections import Counter

import pytest
from pytest import approx

import lookup
from lookup.readers.formats import arrow_columns, text
from lookup.readers.meaning.outcomes.counts import read_counts
from lookup.readers.meaning.outcomes.measurements import read_samples
from lookup.readers.options import ReadOptions

ODD_CELLS = ["", " ", "NA", '"1"', '" 0"', ' "1" ', '"a\nb"', '"', 'x"y', "1,5", "1.500", "1e3", "+2", "\xa01", "−1"]
ODD_CELLS += ["1 000", "S3", " S3", "b ", "B", "yes", "1e999", "0,125", "2.", "1;2", "１"]


def messy_file(draw):
    delimiter, ending, mark = draw.choice(",;\t|"), draw.choice(["\n", "\r\n", "\r"]), draw.choice("..,")
    whole = draw.random() < 0.5 or mark == delimiter
    values = ["0", "1"] if whole else [f"{draw.gauss(9, 9):.{draw.choice([1, 3])}f}".replace(".", mark) for _ in "abc"]
    prefix = draw.choice(["S", "STUDY-01-S"])
    rows = [[f"{prefix}{i}", "ab"[i % 2], draw.choice(values), "note"] for i in range(8)]
    for _ in range(draw.randrange(3)):
        draw.choice(rows)[draw.randrange(4)] = draw.choice([*ODD_CELLS, *[f"{prefix}1"] * 5])
    for _ in range(draw.randrange(2)):
        rows.insert(draw.randrange(9), draw.choice([[], [], [""] * 4, ["S9", "a"], ["S9", "a", "1", "", "5"]]))
    rows = [*draw.choice([[], [["Title"], []]]), ["subject", "group", "y", draw.choice(["note", '"note"', ""])], *rows]
    return ending.join(delimiter.join(row) for row in rows) + draw.choice(["", ending, ending * 2])


def outcome(read, file, options):
    try:
        found, reading, *_ = read(file, options)
    except lookup.InputError as error:
        return str(error)
    return [list(each) for each in found], reading


@pytest.mark.filterwarnings("ignore::lookup.InputWarning")
def test_both_readers_agree_on_messy_files(data, monkeypatch):
    draw, tables, read_right = random.Random(0), [], 0
    split = arrow_columns.arrow_body
    monkeypatch.setattr(arrow_columns, "arrow_body", lambda *parts: tables.append(1) or split(*parts))
    for _ in range(150):
        file, options = data(content := messy_file(draw)), ReadOptions(drop_missing=draw.random() < 0.5)
        read = draw.choice([read_counts, read_samples])
        monkeypatch.setattr(text, "BULK_FROM", 10**9)
        expected = outcome(read, file, options)
        monkeypatch.setattr(text, "BULK_FROM", 0)
        monkeypatch.setattr(arrow_columns, "_SAMPLE", draw.choice([1, 4, 100]))  # how a column of ids is recognised
        assert outcome(read, file, options) == expected, content
        read_right += not isinstance(expected, str)
    assert len(tables) > 75 and read_right > 40


def test_a_long_file(data, cli, refused):
    draw = random.Random(1)
    rows = [(f"S{i}", "ab"[i % 2], int(draw.random() < 0.3), draw.gauss(1e6, 1)) for i in range(24_000)]
    lines = ["id,group,outcome,weight", "", *(f'{id},"{group}",{y},{weight}' for id, group, y, weight in rows)]
    file = data("\n".join(lines))
    assert file.stat().st_size > text.BULK_FROM
    events = Counter(group for _, group, y, _ in rows if y)
    assert read_counts(file, ReadOptions())[0] == (("a", "b"), (events["a"], events["b"]), (12_000, 12_000))
    a, b = ([row[3] for row in rows[start::2]] for start in (0, 1))
    t = (statistics.mean(b) - statistics.mean(a)) / ((statistics.variance(a) + statistics.variance(b)) / 12_000) ** 0.5
    assert cli("analyze dunnett --column value=weight --json", file).json()["statistics"] == approx([t], abs=1e-7)
    for line, words in (("S7,a,1,2", "row 10"), ("T,a,7,2", "'7'"), ("T,a,,2", "missing"), ("T,a,1,2,3", "more cells")):
        refused(["analyze many-to-one", data("\n".join([*lines, line]))], "row 24003", words)
