"""What a table is taken to mean. The files in studies/ are made up; their p-values are from an independent program."""

import random
from pathlib import Path

import pytest
from pytest import approx

import lookup

STUDIES = Path(__file__).parent / "studies"
TANKS = "--column successes=died --column failures=survived"
FLAGS = "--column response=flag --success Y"
QUICK = "--method asymptotic --json"

RIGHT = [
    ("counts_named_response", "trend --column successes=response", 0.1705673, ""),
    ("counts_named_response", "trend --column trials=n", 0.1705673, ""),
    ("dose_with_unit", "trend", 0.1223625, ""),
    ("alphabetical", "trend", 0.000385251, "Control, Low, Mid, High"),
    ("numbers_as_names", "trend", 0.00915862, "--column score=group"),
    ("numbers_as_names", "trend --column score=group", 0.1223625, ""),
    ("control_last", "many-to-one", 0.00318317, "'Vehicle' for the control"),
    ("frequency_column", "many-to-one --column count=number", 6.364229e-06, ""),
    ("dose_as_group", "trend", 0.000864151, ""),
    ("a_row_a_tank", f"many-to-one --pool {TANKS}", 1.059285e-06, "tank or litter are independent"),
]


@pytest.mark.parametrize(("name", "command", "pvalue", "warning"), RIGHT)
def test_studies_give_their_right_value(name, command, pvalue, warning, cli):
    result = cli(f"analyze {command} --alternative greater --json", STUDIES / f"{name}.csv")
    assert result.json()["pvalue"] == approx(pvalue, rel=2e-6)
    assert warning in result.err and ("warning" in result.err) == bool(warning)


@pytest.mark.parametrize(
    ("name", "command", "words"),
    [
        ("counts_named_response", "trend", ["--column successes=response", "--column count=n"]),
        ("frequency_column", "many-to-one", ["--column count=number"]),
        ("repeated_subject", "many-to-one", ["row 3", "'S1'", "row 2"]),
        ("a_row_a_tank", f"many-to-one {TANKS}", ["row 3", "--pool"]),
        ("blank_means_no", f"many-to-one {FLAGS}", ["row 2", "--blank-as-no"]),
        ("findings", "trend", ["row 6", "--where"]),
    ],
)
def test_studies_that_need_a_decision(name, command, words, refused):
    refused([f"analyze {command}", STUDIES / f"{name}.csv"], *words)


def test_a_dose_orders_the_groups_and_can_be_the_group(cli, data):
    found = cli("analyze dose --alternative less --json", STUDIES / "doses_out_of_order.csv").json()
    assert found["groups"] == ["control", "low", "mid", "high"]
    assert found["adjusted_pvalues"] == approx([0.436485, 0.436485, 0.00129152], rel=3e-6)
    counts = cli("analyze many-to-one --json", STUDIES / "dose_as_group.csv").json()
    assert (counts["groups"], counts["successes"]) == (["0", "10", "30", "100"], [0, 0, 1, 5])
    means = cli("analyze dunnett --json", data("Dose,Weight (g)\n10,5\n0,1\n10.0,7\n0,2\n"), "--column", "value=weight")
    assert (means.json()["groups"], means.json()["estimates"]) == (["0", "10"], [4.5])


@pytest.mark.parametrize(
    "header",
    [
        "conc,events,n",
        "Conc. (µg/L),No. affected,No. examined",
        "dose_mg_kg,Incidence,N",
        "Dose..mg.kg.,n_affected,n_examined",
        "Dose [ppm],# Affected (n),Animals",
        "DOSE mg/kg/day,Number of animals responding,Tested",
    ],
)
def test_headings_of_the_field_in_any_order_of_rows(header, cli, data):
    rows = ["0,1,20", "2.5,2,21", "10,3,22", "100,9,23"]
    random.Random(header).shuffle(rows)
    found = cli(f"analyze trend {QUICK}", data("\n".join([header, *rows]))).json()
    assert (found["scores"], found["successes"], found["trials"]) == ([0, 2.5, 10, 100], [1, 2, 3, 9], [20, 21, 22, 23])


READ = {
    "doses with their unit": ("dose,x,n\n10 ppm,2,9\nControl,1,9\n5 ppm,3,9\n", "", [0, 5, 10], [1, 3, 2]),
    "a control without a dose": ("group,dose,x,n\nA,7,2,9\nVehicle,,1,9\n", "", [0, 7], [1, 2]),
    "a missing dose": ("group,dose,x,n\nA,7,2,9\nB,,3,9\nVehicle,,1,9\n", "--drop-missing", [0, 7], [1, 2]),
    "doses that are names": ("dose,x,n\nhigh,2,9\ncontrol,1,9\nlow,3,9\n", "", [0, 1, 2], [1, 3, 2]),
    "centred scores": ("group,score,x,n\na,-1,1,9\nb,0,2,9\nc,1,3,9\n", "", [-1, 0, 1], [1, 2, 3]),
    "given scores follow the rows": ("dose,x,n\n5,2,9\n0,1,9\n", "--scores 3,0", [3, 0], [2, 1]),
    "the option wins": ("group,dose,x,n\nVehicle,0,1,9\nB,5,2,9\n", "--control b", [5, 0], [2, 1]),
    "a known heading wins": ("dose,events,incidence,n\n0,1,11.1,9\n5,2,22.2,9\n", "", [0, 5], [1, 2]),
    "rivals that agree": ("dose,x,n,examined\n0,1,9,9\n5,2,8,8\n", "", [0, 5], [1, 2]),
    "failures": ("dose,x,failures\n0,1,8\n5,2,0\n", "", [0, 5], [1, 2]),
    "failures of n": ("dose,alive,n\n0,8,9\n5,7,9\n", "--column failures=alive", [0, 5], [1, 2]),
    "frequencies under n": ("dose,y,n\n0,0,9\n5,1,2\n5,0,7\n", "", [0, 5], [0, 2]),
    "frequencies in strata": (
        "sex,dose,y,n\nF,0,0,9\nM,0,0,4\nM,0,1,3\nF,5,1,2\nF,5,0,7\nM,5,0,6\n",
        "",
        [0, 5],
        [3, 2],
    ),
    "a covariate that is no frequency": ("dose,age,y\n0,9,0\n0,8,1\n5,7,1\n", "--column count=", [0, 5], [1, 1]),
    "an animal's number": ("number,dose,y\n1,0,0\n2,0,0\n3,5,1\n4,5,1\n5,5,0\n", "", [0, 5], [0, 2]),
    "numbers anew in each group": ("animal,dose,y\n1,0,0\n2,0,1\n1,5,1\n2,5,1\n", "", [0, 5], [1, 2]),
    "a cage's id": ("id,dose,y\nA,0,0\nA,0,0\nB,5,1\n", "--column subject=", [0, 5], [0, 1]),
}


@pytest.mark.parametrize("name", READ)
def test_tables_with_one_reading(name, cli, data):
    content, options, scores, successes = READ[name]
    found = cli(f"analyze trend {QUICK} {options}", data(content)).json()
    assert (found["scores"], found["successes"]) == (scores, successes)


STOPPED = {
    "a percentage": ("trend", "dose,Incidence (%),n\n0,2,50\n5,10,50\n", ["--column"]),
    "n or examined": ("trend", "dose,x,n,examined\n0,1,9,9\n5,2,9,8\n", ["n and examined", "--column trials="]),
    "two doses": ("trend", "group,dose (ppm),dose (mg),x,n\na,0,0,1,9\nb,5,2,2,9\n", ["--column score="]),
    "two units": ("trend", "dose,x,n\n0,1,9\n500 ug,2,9\n1 mg,2,9\n", ["row 4", "unit"]),
    "a slip in a dose": ("trend", "dose,x,n\n0,1,9\n10,2,9\n3O,2,9\n", ["row 4", "'3O'"]),
    "larger counts under response": ("trend", "dose,n,response\n0,50,0\n10,50,7\n", ["successes=response"]),
    "counts beside a total": ("trend", "dose,total,response\n0,50,0\n10,50,1\n", ["trials=total"]),
    "tanks under response": ("trend", "dose,tank,n,y\n0,1,9,0\n0,2,9,1\n5,1,9,1\n5,2,9,0\n", ["successes=y"]),
    "tanks beside examined": ("trend", "dose,examined,y\n0,9,0\n0,9,0\n5,9,1\n5,9,1\n", ["trials=examined"]),
    "pooled frequencies": ("trend --pool", "dose,success,n\n0,1,2\n0,0,7\n5,1,4\n5,0,5\n", ["count=n"]),
    "a frequency of any name": ("trend", "sex,dose,y,wt\nF,0,0,9\nF,0,1,2\nM,0,0,8\nM,0,1,3\nF,5,1,4\n", ["count=wt"]),
    "a frequency of patterns": ("endpoints", "arm,pattern,number\na,11,5\na,10,3\nb,11,9\n", ["count=number"]),
    "a frequency of values": ("dunnett", "group,value,freq\na,1,5\na,2,3\nb,2,9\n", ["count=freq"]),
    "a number of values": ("effects", "group,value,number\na,1,5\na,2,5\nb,2,9\n", ["count=number"]),
    "a number of profiles": ("endpoints --endpoints p,q", "arm,p,q,wt\na,1,1,5\na,1,0,3\nb,1,1,9\n", ["count=wt"]),
    "a subject in two arms": ("trend", "patient,dose,y\nP1,0,0\nP2,0,1\nP1,5,1\n", ["row 4", "'P1'", "another group"]),
    "a subject measured twice": ("effects", "Animal ID,group,value\n1,a,2\n1,a,3\n2,b,4\n", ["row 3", "'1'"]),
    "a litter listed twice": ("trend --pool", "animal,dose,x,n\nD1,0,1,9\nD1,0,1,9\nD2,5,1,9\n", ["row 3", "'D1'"]),
    "two controls": ("many-to-one", "group,x,n\nA,1,9\nVehicle,1,9\nPlacebo,2,9\n", ["--control"]),
    "another drug first": ("many-to-one", "group,dose,x,n\nOld,50,1,9\nNew,10,2,9\n", ["'Old'", "--control"]),
    "counts that do not add up": ("trend --column failures=f", "dose,x,f,n\n0,1,7,9\n5,1,8,9\n", ["row 2", "9 trials"]),
}


@pytest.mark.parametrize("name", STOPPED)
def test_tables_with_two_readings(name, refused, data):
    command, content, words = STOPPED[name]
    refused([f"analyze {command}", data(content)], *words)


def test_doses_that_a_comparison_cannot_use_are_passed_over(cli, data):
    result = cli("analyze many-to-one --json", data("arm,dose,y\nA,3,0\nA,4,0\nB,0,1\nB,2,1\n"))
    found = result.json()
    assert "'A' for the control" in result.err and "row 3" in result.err
    assert (found["groups"], found["reading"]["columns"]) == (["A", "B"], {"group": "arm", "response": "y"})


def test_the_result_says_how_it_was_read(cli):
    arguments = "analyze trend --where Sex=m --where organ=liver", STUDIES / "findings.csv"
    assert (
        cli(*arguments, "--json").json()["reading"]
        == lookup.Reading(
            "counts",
            {"group": "group", "successes": "affected", "trials": "examined", "score": "dose"},
            rows=4,
            control="Vehicle",
            control_by="dose",
            order=("Vehicle", "Low", "Mid", "High"),
            order_by="dose",
            scores=(0, 20, 200, 400),
            scores_by="dose",
            where=("Sex=m", "organ=liver"),
            filtered=12,
            unused=("finding",),
            doses={"Vehicle": 0, "Low": 20, "Mid": 200, "High": 400},
        ).to_dict()
    )
    assert "successes=affected" in cli(*arguments).out and "left out 12 rows" in cli(*arguments).out


def test_blank_flags(cli):
    found = cli(f"analyze many-to-one {FLAGS} --blank-as-no --json", STUDIES / "blank_means_no.csv").json()
    assert (found["successes"], found["trials"], found["reading"]["blanks_as_no"]) == ([1, 2], [3, 3], 3)


def test_a_positive_control_is_not_taken_for_a_dose_or_the_control_in_silence(cli, data):
    doses = data("group,dose,events,n\nA,0,1,20\nB,10,3,20\nPositive control,5,19,20\nC,100,8,20\n")
    assert "'Positive control' for a dose" in cli(f"analyze trend {QUICK}", doses).err
    assert not cli("analyze many-to-one", doses).err
    without = cli(f"analyze trend {QUICK} --where group=A --where group=B --where group=C", doses)
    assert without.json()["groups"] == ["A", "B", "C"] and not without.err
    first = data("group,events,n\nPos. control,19,20\nA,1,20\n")
    assert "'Pos. control' for the control" in cli("analyze many-to-one", first).err


@pytest.mark.parametrize(("name", "control"), [("Saline", "Saline"), ("hypertonic saline", "drug")])
def test_plain_saline_is_a_control(name, control, cli, data):
    found = cli("analyze many-to-one --json", data(f"group,events,n\ndrug,9,20\n{name},1,20\n"))
    assert found.json()["control"] == control


def test_the_one_column_that_is_lacking_is_named(refused, data):
    refused(["analyze trend", data("conc,bent,total\n0,1,20\n1,3,20\n")], "--column successes=bent")
