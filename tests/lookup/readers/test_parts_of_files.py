"""A table within its sheet, counts in a column a day, and a size that no column has. All the files are made up."""

import json
import random

import pandas as pd
import pytest
from support import workbook

import lookup
from lookup.cli import main
from lookup.readers.meaning.opening.ranges import Range, parse_range

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")


def question_of(name, table, **options):
    with pytest.raises(lookup.Question) as raised:
        lookup.analyze(name, table, **options)
    return raised.value


def counts_of(result):
    return list(zip(result.groups, result.successes, result.trials, strict=True))


# --range

NOTES = """Survival of larvae,,,,
,,,,
,dose,dead,n,
,0,1,20,
,1,4,20,checked twice
,10,12,20,
,,,,
,mean,5.7,20,
"""


def test_a_range_reads_only_its_cells(data):
    result = lookup.analyze("trend", data(NOTES), range="B3:D6")
    assert counts_of(result) == [("0", 1, 20), ("1", 4, 20), ("10", 12, 20)]
    assert result.reading.notes == ("Read the cells B3:D6 alone.",)
    assert "--range B3:D6" in result.reading.command


def test_an_error_in_a_range_names_the_sheets_own_row(data):
    with pytest.raises(lookup.InputError, match="row 5: successes"):
        lookup.analyze("trend", data(NOTES.replace(",1,4,", ",1,4.5,")), range="b3:d6")


@pytest.mark.parametrize("text", ["B3", "3:6", "D6:B3", "B0:D6", "B3:D6:E7", "", 7])
def test_a_bad_range_is_named(data, text):
    with pytest.raises(lookup.InputError, match="such as B10:I50; got"):
        lookup.analyze("trend", data(NOTES), range=text)


def test_a_range_without_cells_and_one_of_a_frame_are_refused(data):
    with pytest.raises(lookup.InputError, match="it is empty"):
        lookup.analyze("trend", data(NOTES), range="X20:Z30")
    with pytest.raises(lookup.InputError, match="--range does not apply"):
        lookup.analyze("trend", {"dose": [0, 1], "dead": [1, 2], "n": [9, 9]}, range="A1:C3")


def test_ranges_are_written_as_they_are_read():
    assert parse_range("$Z$2:AB10") == Range(25, 2, 27, 10)
    for place in range(800):
        assert parse_range(str(Range(place, 1, place + 1, 5))) == Range(place, 1, place + 1, 5)


def test_a_table_beside_loose_numbers_is_proposed(tmp_path):
    values = [[0, 5.1], [0, 5.3], [0, 4.9], [2, 4.2], [2, 4.4], [2, 4.0]]
    rows = [["Growth of fronds"], [None] * 7 + ["qq", "zz"]]
    rows += [[row + 0.5, row + 0.25, 7.5, 1.5, row + 0.75, 2.5, None, *cells] for row, cells in enumerate(values)]
    file = tmp_path / "fronds.xlsx"
    file.write_bytes(workbook(Sheet1=rows))
    options = question_of("dunnett", file).likeliest({})
    assert options["range"] == "H2:I8"
    assert lookup.analyze("dunnett", file, **options).means == pytest.approx((5.1, 4.2))


def test_a_plate_without_headings_loses_no_row(data):
    file = data("1,79;0,82;0,58\n1,31;0,71;0,52\n1,44;0,66;0,49\n")
    result = lookup.analyze("dunnett", file, wide="columns")
    assert result.groups == ("#1", "#2", "#3")
    assert result.means == pytest.approx((4.54 / 3, 2.19 / 3, 1.59 / 3))


# Sums of columns


def daily_deaths():
    draw = random.Random(1)
    rows = [[dose, 30, *(draw.randint(0, 1 + dose) for _ in range(5))] for dose in (0, 1, 2, 4) for _ in range(3)]
    return pd.DataFrame(rows, columns=["dose", "start", "d1", "d2", "d3", "d4", "d5"])


@pytest.mark.parametrize("name", ["d1..d5", "d1+d2+d3+d4+d5", "#3..#7", "d1 + d2..d5"])
@pytest.mark.parametrize("as_file", [False, True])
def test_a_role_may_be_a_sum_of_columns(data, name, as_file):
    table = daily_deaths()
    source = data(table.to_csv(index=False)) if as_file else table
    result = lookup.analyze("trend", source, columns={"successes": name, "trials": "start"}, pool=True)
    assert list(result.successes) == table.groupby("dose").sum().iloc[:, 1:].sum(axis=1).tolist()
    assert result.reading.unused == ()


def test_new_deaths_are_added_up_and_running_totals_are_not():
    table = daily_deaths()
    assert question_of("trend", table).answers[0].options == {"columns": {"successes": "d1..d5", "trials": "start"}}
    table.iloc[:, 2:] = table.iloc[:, 2:].cumsum(axis=1)
    assert question_of("trend", table).answers[0].options == {"columns": {"successes": "d5", "trials": "start"}}


def test_a_heading_with_a_plus_is_no_sum():
    table = {"dose": [0, 1], "a": [1, 1], "b": [2, 2], "a+b": [4, 5], "n": [9, 9]}
    assert lookup.analyze("trend", table, columns={"successes": "a+b"}).successes == (4, 5)


@pytest.mark.parametrize(
    ("cell", "name", "message"),
    [
        ("", "a+b", "row 3: successes is missing"),
        ("1.5", "a+b", "row 3 has '1.5' under b, and only counts are added up"),
        ("-1", "a+b", "row 3 has '-1' under b"),
        ("1", "a+a", "adds up a column twice"),
        ("1", "a+c", "no header with the column a\\+c"),
        ("9", "a..b", "has 11 successes, above its 9 trials"),
    ],
)
def test_a_sum_takes_only_counts(data, cell, name, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.analyze("trend", data(f"dose,a,b,n\n0,1,0,9\n1,2,{cell},9\n5,3,3,9\n"), columns={"successes": name})


# --trials


def test_the_user_gives_the_size_of_every_row(data, capsys):
    file = data("dose,dead\n0,1\n1,4\n10,12\n")
    assert main(["analyze", "trend", str(file), "--trials", "20", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["trials"] == [20, 20, 20]
    assert result["pvalue"] == lookup.trend([1, 4, 12], [20, 20, 20], [0, 1, 10]).pvalue
    assert "Took every row for 20 subjects, as asked." in result["reading"]["notes"]


def test_no_command_is_built_on_a_guessed_size():
    question = question_of("trend", {"dose": [0, 1, 10], "dead": [1, 4, 12]})
    assert question.answers[0].options == {"columns": {"successes": "dead"}, "trials": 12}
    assert question.command is None


def test_a_percentage_shows_the_size_and_is_no_count():
    alive = [10, 9, 10, 8, 7, 9, 3, 5, 2]
    table = {"dose": [0] * 3 + [1] * 3 + [5] * 3, "Survival": alive, "Mortality": [100 - 10 * x for x in alive]}
    options = question_of("noec", table).likeliest({})
    assert options == {"columns": {"failures": "Survival"}, "trials": 10, "cluster_rows": True}
    assert counts_of(lookup.analyze("noec", table, **options)) == [("0", 1, 30), ("1", 6, 30), ("5", 20, 30)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 10}, "has 12 successes, above its 10 trials"),
        ({"trials": 0}, "trials"),
        ({"trials": 2.5}, "trials"),
        ({"trials": 20, "columns": {"trials": "m"}}, "cannot be combined"),
    ],
)
def test_a_size_that_cannot_be_is_refused(options, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.analyze("trend", {"dose": [0, 1, 10], "dead": [1, 4, 12], "m": [20, 20, 20]}, **options)


def test_a_size_does_not_overrule_a_column_in_silence():
    with pytest.warns(lookup.InputWarning, match="took every row for 30 subjects, whatever n says"):
        lookup.analyze("trend", {"dose": [0, 1, 10], "dead": [1, 4, 12], "n": [20, 20, 20]}, trials=30)


def test_a_study_takes_the_size_too():
    table = {"finding": ["a", "a", "b", "b"], "dose": [0, 1, 0, 1], "affected": [0, 5, 1, 1]}
    assert "5/10" in lookup.study(table, by="finding", trials=10).render("terminal")


def test_spaces_and_tabs_may_both_divide_a_file(data):
    result = lookup.analyze("trend", data("dose dead n\n0\t1\t20\n1\t4\t20\n10\t12\t20\n"))
    assert counts_of(result) == [("0", 1, 20), ("1", 4, 20), ("10", 12, 20)]


def test_fractions_are_read_beside_a_named_dose(data):
    file = data("level,qq\n0,1/20\n1,4/20\n10,12/20\n")
    assert lookup.analyze("trend", file, columns={"score": "level"}).successes == (1, 4, 12)
