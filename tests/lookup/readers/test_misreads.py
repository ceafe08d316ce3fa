"""Made-up files of the kinds that real studies come in, each of which is easy to misread."""

import io
import pickle
import shlex
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pytest import approx

import lookup

STUDIES = Path(__file__).parent / "studies"
NON_INFERIOR = "--margin -0.1 --alternative greater --alpha 0.025"


@pytest.fixture
def run(cli, data):
    """On a file of studies/, or on these contents."""

    def analyze(command, source):
        named = isinstance(source, str) and "\n" not in source
        return cli("analyze", *shlex.split(command), STUDIES / f"{source}.csv" if named else data(source))

    return analyze


def workbook(rows, *merged):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("command", "source", "words"),
    [
        ("study --by Term", "events_vs_affected", ["# Events and Affected", "--column successes=Affected"]),
        ("many-to-one", "n_vs_examined", ["--column trials=N", "--column trials='No. examined'"]),
        ("many-to-one", "subjects_vs_at_risk", ["Subjects and At risk"]),
        ("many-to-one", "arm_vs_actual", ["--column group=TRT01A"]),
        ("dunnett", "repeated_measures", ["differ in day", "--where day=3"]),
        ("noec --pool", "pool_times", ["differ in hours", "--where hours=96"]),
        ("noec --where substance=A", "where_drops_control", ["control", "--where substance=A --where substance=water"]),
        ("noec --scores 0,1,2,3,4", "top_dose_first", ["contradict", "--scores 4,3,2,1,0", "--scores ranks"]),
        ("trend --scores 0,1,2", "arm,x,n\nHigh,9,20\nLow,4,20\nPlacebo,1,20\n", ["contradict"]),
        ("trend", "where_drops_control", ["substance", "--where substance=B", "--pool"]),
        ("many-to-one", "all_row", ["'All'", "--where arm!=All"]),
        ("study --by sex,organ,finding", "merged_organ", ["row 3", "--fill down"]),
        ("noec", "two_controls", ["--control 'Solvent control'", "--pool-controls"]),
        (f"many-to-one {NON_INFERIOR}", "arm,x,n\nPlacebo,9,90\nStandard,50,90\nNew,55,90\n", ["--control Standard"]),
        ("many-to-one", "arm,trt,x,n\nPlacebo,Drug,9,90\nDrug,Placebo,50,90\n", ["arm and trt"]),
        ("noec", "conc,Mortality,n\n0,0,20\n1,5,20\n2,15,20\n", ["percentages", "--column successes=Mortality"]),
        ("noec", "conc,dead,total,exposed\n0,0,60,20\n1,5,60,20\n", ["total and exposed"]),
        ("noec --pool", "conc,sex,dead,n\n0,F,0,9\n0,M,1,9\n0,both,1,18\n1,F,5,9\n", ["'both'", "total"]),
        ("noec --pool --where day=4", "conc,day,dead,n\n0,4,0,9\n0,,1,9\n1,4,1,9\n1,,8,9\n", ["--fill down"]),
        ("dunnett", "group,animal,value\nctl,1,4\nctl,2,6\nctl,Mean,5\nB,3,7\nB,4,9\n", ["'Mean'"]),
        ("dunnett", "group,mean,sd,n\nctl,4,1,10\nA,5,1,10\nB,7,1,10\nDrug,6,1.41,20\n", ["'Drug'", "A + B"]),
        ("many-to-one --success CR", "best_response", ["--failure PD --failure SD --failure PR"]),
        ("study --by f", "f,Control,High\na,0/10,3/10 (40%)\n", ["row 2", "not 40%"]),
        ("study --by f", "f,Control,High,Total\na,0/10,3/10,3/20\n", ["'Total'"]),
        ("study --by f", "f,Control,10 ppm\na,0/10,3\n", ["row 2", "3/10"]),
        ("study --by f", workbook([["f", "Control", "High"], ["a", "0/10", date(2020, 3, 10)]]), ["date"]),
        ("noec", "Nominal conc,Measured conc (mg/L),dead,n\n0,0,0,9\n1,0.8,4,9\n", ["score='Nominal conc'"]),
        ("noec", "conc,n,dead 24h,Dead (48 h)\n0,9,0,0\n1,9,2,4\n", ["dead 24h and Dead (48 h)"]),
        ("noec", "conc,n,48h mortality\n0,20,0\n1,20,5\n2,20,15\n", ["percentages"]),
        ("many-to-one", "Planned arm,Actual arm,response\nctl,ctl,0\nctl,B,1\nB,B,1\n", ["Planned arm and Actual arm"]),
        ("noec", "dose,unit,dead,n\n0,,0,9\n500,µg/L,1,9\n1,mg/L,5,9\n", ["µg/L, mg/L", "--ignore unit"]),
        ("dunnett", "group,value,Units\nctl,900,mg\nctl,950,mg\nB,1.1,g\nB,1.2,g\n", ["mg, g", "one unit"]),
        ("dunnett", ",Control,High\nMean,8,13\nS.D.,1,1.4\nN,10,10\n", ["Mean, S.D., N", "no subjects"]),
        ("dunnett", "group,what,value\nctl,mean,8\nctl,sd,1\nB,mean,9\nB,sd,2\n", ["no subjects"]),
        ("ranks", "grade,Control,High\n0,8,3\n1,2,4\n2,0,3\n", ["counts of subjects", "group, grade and count"]),
        ("dunnett", "arm,when,value\nctl,pre,5\nctl,post,6\nB,pre,4\nB,post,9\n", ["differ in when (pre, post)"]),
        ("many-to-one --pool", "set,arm,x,n\nITT,ctl,1,9\nITT,B,4,9\nPP,ctl,1,8\nPP,B,3,7\n", ["--where set=PP"]),
        ("dunnett", "Animal,Dose,Liver (g)\n1,0,8\n2,0,9\n3,5,7\n4,5,6\n", ["--column value='Liver (g)'"]),
        ("trend", "a,,b\n1,2,3\n", ["found a, b"]),
        ("trend", ",".join(f"heading{i}" for i in range(30)) + "\n1\n", ["heading29"]),
    ],
)
def test_a_doubt_stops_the_analysis(command, source, words, run):
    result = run(command, source)
    assert (result.status, result.out, result.err.count("exactcrit: ")) == (2, "", 1)
    assert [word for word in words if word not in result.err] == []


TANKS = [
    ["Conc", "Day", "Tank", "Affected", "N"],
    [0, 4, "A", 0, 10],
    [0, 4, "B", 0, 10],
    [10, 4, "A", 1, 10],
    [10, 4, "B", 8, 10],
]


@pytest.mark.parametrize(
    ("command", "source", "expected", "warning"),
    [
        ("many-to-one", "arm,trt,x,n\nA,Drug,9,90\nB,Placebo,50,90\n", {"successes": [50, 9]}, "'Placebo'"),
        ("noec", "Test concentration (mg/L),Total dead,n\n0,0,9\n2,4,9\n", {"scores": [0, 2], "successes": [0, 4]}, ""),
        ("noec", "conc,n,cumulative dead,dead\n0,9,0,0\n1,9,5,2\n", {"successes": [0, 2]}, "cumulative dead"),
        ("trend", "Measured conc,conc,dead,n\n0,0,0,9\n0.8,1,4,9\n", {"scores": [0, 1]}, "Measured conc"),
        ("many-to-one", "arm,actual dose,response\nctl,0,0\nctl,0,0\nB,4.8,1\nB,5.1,1\n", {"successes": [0, 2]}, ""),
        ("noec", "dose,unit,dead,n\n0,%,0,9\n1,mg/L,1,9\n2,mg/l,5,9\n", {"scores": [0, 1, 2]}, ""),
        ("noec", "conc,dead,alive,n\n0,0,9,9\n1,1,7,9\n", {"trials": [9, 9]}, "do not add up"),
        ("noec", "conc,dead,alive,n\n0,0,9,9\n1,1,8,9\n", {"trials": [9, 9]}, ""),
        ("noec", "substance,conc,dead,n\nnone,0,0,9\nA,1,1,9\nB,4,5,9\n", {"scores": [0, 1, 4]}, "A in 1; B in 4"),
        ("noec", "substance,conc,dead,n\nnone,0,0,9\nA,1,1,9\nA,4,5,9\n", {"scores": [0, 1, 4]}, ""),
        ("many-to-one", "day,dose,dead,n\n4,0,0,9\n4,1,1,9\n7,4,5,9\n", {"control": "0"}, "differ in day too"),
        (
            "noec",
            "arm,dose,x,n\nHistorical control,0,9,600\nControl,0,1,9\nB,2,4,9\n",
            {"trials": [9, 9]},
            "Historical",
        ),
        ("many-to-one", "arm,response,SAFFL\nctl,0,Y\nctl,0,N\nB,1,Y\n", {"trials": [2, 1]}, "--where SAFFL=Y"),
        (
            "dunnett",
            "arm,value,outlier\nctl,4,\nctl,50,x\nB,5,\nB,6,\n",
            {"groups": ["ctl", "B"]},
            "--where outlier!=x",
        ),
        ("dunnett", "arm,value\nctl,4\nctl,-999\nB,5\nB,6\n", {"groups": ["ctl", "B"]}, "--where value!=-999"),
        ("dunnett", "arm,value\nctl,104\nctl,99\nB,95\nB,86\n", {"groups": ["ctl", "B"]}, ""),
        (
            "dunnett --column sd=SEM",
            "arm,mean,SEM,n\nctl,4,1,9\nB,5,1,9\n",
            {"groups": ["ctl", "B"]},
            "standard errors",
        ),
        ("noec --column 'successes=Dead (%)'", "conc,Dead (%),n\n0,0,20\n1,15,20\n", {"scores": [0, 1]}, "percentages"),
        ("noec", "conc,Number exposed,Number dead\n0,9,0\n2,8,4\n", {"trials": [9, 8]}, ""),
        ("noec", "arm,dose,x,n\nVehicle,0,1,9\nHigh,100,3,9\nPC,20,8,9\n", {"scores": [0, 100]}, "'PC'"),
        ("trend", "arm,dose,x,n\nctl,0,1,9\nHigh,9,7,9\nHigh recovery,9,1,9\n", {"trials": [9] * 3}, "recovery"),
        ("many-to-one", "trt,trt label,response\n0,Drug,1\n1,Placebo,0\n", {"control": "0"}, "trt label"),
        ("dunnett", "arm,n,mean,sd,min\nctl,9,5,1,3\nB,9,7,1,5\n", {"groups": ["ctl", "B"]}, ""),
        ("dunnett", ",Control,High\n1,8,13\n2,9,14\n3,7,12\n", {"groups": ["Control", "High"]}, ""),
        (
            "dunnett",
            "sample,arm,value\na,ctl,5\na,ctl,6\nb,ctl,7\nc,B,4\nd,B,3\n",
            {"groups": ["ctl", "B"]},
            "share a sample",
        ),
        (
            "noec --pool",
            "conc,tank,dead,n\n0,A,0,9\n0,A,0,9\n0,B,0,9\n1,A,5,9\n1,B,4,9\n",
            {"trials": [27, 18]},
            "share a tank",
        ),
        (
            "many-to-one --pool",
            "arm,grade,x,n\nctl,1,2,9\nctl,2,1,9\nB,1,3,9\nB,2,5,9\n",
            {"trials": [18, 18]},
            "in grade",
        ),
        ("noec", "r_index", {"successes": [0] * 7, "loec": None}, ""),
        ("trend", "score_vs_dose", {"pvalue": approx(0.32, abs=0.005)}, "Score and Dose"),
        ("trend", "group,dose,score,x,n\na,0,0,1,9\nb,10,1,2,9\nc,99,2,4,9\n", {"scores": [0, 1, 2]}, "took score"),
        ("trend", "dose,successes,dead,n\n0,1,0,9\n5,4,1,9\n", {"successes": [1, 4]}, "successes and dead"),
        ("noec", "reference_item", {"noec": "0.3", "loec": "0.375"}, "Reference item"),
        ("many-to-one", "reference_item", {"control": "0"}, "--where 'Test group'!='Reference item'"),
        ("noec --where 'Test group!=Reference item'", "reference_item", {"noec": "0.3"}, ""),
        ("noec --scores 4,3,2,1,0", "top_dose_first", {"noec": "8", "scores": [0, 1, 2, 3, 4]}, ""),
        ("trend --scores ranks", "reference_item", {"scores": [0, 1, 2, 3, 4]}, "Reference item"),
        ("noec --control 'Solvent control'", "two_controls", {"successes": [1, 1, 5, 12]}, ""),
        ("noec --pool-controls", "two_controls", {"successes": [1, 1, 5, 12], "trials": [40, 20, 20, 20]}, ""),
        ("noec --pool-controls", "kind,conc,dead,n\nwater,0,0,9\nsolvent,0,1,9\ntest,2,5,9\n", {"trials": [18, 9]}, ""),
        ("noec --control ctl", "arm,conc,x,n\nctl,0,0,20\nveh,0,9,20\nT,2,5,20\n", {"trials": [20, 20]}, "differ"),
        ("many-to-one --success CR --success PR", "best_response", {"successes": [1, 2], "trials": [3, 3]}, ""),
        ("many-to-one", "arm,x,n\nA,1,9\nB,4,9\n", {"control": "A"}, "as it comes first"),
        ("many-to-one", "dose,x,n\n1,1,9\n2,4,9\n", {"control": "1"}, "no group has the dose 0"),
        ("many-to-one", "arm,x,n\nNew,1,9\nStandard of care,4,9\n", {"control": "Standard of care"}, "by its name"),
        ("many-to-one", "arm,x,n\nPlacebo,1,10\nLow,2,10\nHigh,3,20\n", {"successes": [1, 2, 3]}, ""),
        ("noec", "conc,Dead,Alive\n0,0,20\n1,3,17\n", {"successes": [0, 3], "trials": [20, 20]}, ""),
        ("noec", "conc,Mortality,n\n0,0,20\n1,3,20\n2,11,20\n", {"successes": [0, 3, 11]}, ""),
        (
            "many-to-one",
            "id,arm,response,died,size\n1,ctl,0,1,3\n2,ctl,1,0,2\n3,B,1,1,4\n4,B,1,0,4\n5,B,1,0,1\n",
            {"successes": [1, 3]},
            "",
        ),
        (
            "trend",
            "dose,day,response\n0,700,0\n0,700,0\n0,31,0\n5,700,1\n5,700,0\n5,420,1\n",
            {"trials": [3, 3]},
            "a time",
        ),
        ("many-to-one --where Day=4 --pool", workbook(TANKS, "B2:B3", "B4:B5"), {"successes": [0, 9]}, "added up"),
        (
            "many-to-one --drop-missing --pool",
            workbook(TANKS, "A2:A3", "A4:A5", "E2:E5"),
            {"trials": [20, 20]},
            "added",
        ),
        ("noec --where Finding=Hypertrophy", "wide", {"successes": [0, 3, 9], "scores": [0, 10, 100]}, ""),
        ("trend", "Control,Low (5 ppm),High (20 ppm)\n1/10 (10%),3/9 (33.3%),9/10*\n", {"scores": [0, 5, 20]}, ""),
        (
            "many-to-one",
            "Term,Placebo (N=86),Drug (N=84)\nrash,5 (5.8%),0\n",
            {"successes": [5, 0], "trials": [86, 84]},
            "",
        ),
        ("trend", "dose,affected\n0,1/10\n5,4/9\n", {"successes": [1, 4], "trials": [10, 9]}, ""),
        ("dunnett", "Rep,Control,1 mg/L,5 mg/L\n1,4,5,9\n2,6,7,11\n3,5,,\n", {"estimates": [1, 5], "df": 4}, ""),
    ],
)
def test_the_right_reading(command, source, expected, warning, run):
    result = run(f"{command} --json", source)
    assert {name: result.json()[name] for name in expected} == expected
    assert warning in result.err and bool(result.err) == bool(warning)


def test_a_margin_is_from_the_comparator_and_the_conclusion_names_both(run):
    assert run(f"many-to-one {NON_INFERIOR} --json", "active_control").json()["pvalue"] == approx(0.818, abs=5e-4)
    text = run(f"many-to-one {NON_INFERIOR}", "active_control").out
    assert "New drug is not shown to be non-inferior to Active control." in text and "Responders/N" in text


def test_the_other_control_is_compared_and_kept_out_of_the_trend(run):
    found = run("noec --control 'Solvent control' --json", "two_controls").json()
    assert found["reading"]["other_controls"] == {"Water control": lookup.many_to_one([1, 0], [20, 20]).pvalue}
    (finding,) = lookup.study(STUDIES / "two_controls.csv", control="Solvent control").findings
    assert finding.trend_pvalue == lookup.trend([1, 1, 5, 12], [20] * 4, [0, 1, 2, 4]).pvalue
    assert len([p for p in finding.adjusted_pvalues if p is not None]) == 4


def test_merged_and_blank_keys(data):
    rows = [
        ["Organ", "Finding", "Dose", "Affected", "Examined"],
        ["Liver", "Necrosis", 0, 0, 10],
        [None, "Necrosis", 100, 9, 10],
    ]
    (finding,) = lookup.study(data(workbook(rows, "A2:A3")), by=["Organ", "Finding"]).findings
    assert (finding.key, finding.successes) == (("Liver", "Necrosis"), (0, 9))
    filled = lookup.study(STUDIES / "merged_organ.csv", by=["sex", "organ", "finding"], fill="down").findings
    assert [(each.key[1], each.successes) for each in filled] == [
        ("liver", (0, 9)),
        ("liver", (0, 1)),
        ("kidney", (0, 2)),
    ]
    tall = workbook([rows[0], [], rows[1], rows[2]], *(f"{c}1:{c}2" for c in "ABCDE"), "A3:A4")
    assert lookup.study(data(tall), by=["Organ", "Finding"]).findings == (finding,)


def test_merged_cells_of_open_document(data):
    def row(*cells):
        return "<table:table-row>" + "".join(cells) + "</table:table-row>"

    def cell(text, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'

    covered, tall = "<table:covered-table-cell/>", 'table:number-rows-spanned="2"'
    rows = [row(*map(cell, ["conc", "dead", "n"]))]
    for dose, counts in ((0, (0, 0)), (10, (1, 8))):
        rows += [row(cell(dose, tall), cell(counts[0]), cell(10)), row(covered, cell(counts[1]), cell(10))]
    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
    body = f'<office:spreadsheet><table:table table:name="S">{"".join(rows)}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>",
        )
    with pytest.warns(lookup.InputWarning, match="added up"):
        assert lookup.analyze("trend", data(stream.getvalue()), pool=True, drop_missing=True).successes == (0, 9)


def test_a_group_without_a_row(run):
    result = run("study --by finding", "missing_zero")
    assert "the control has no row" in result.out and "--absent-as-zero" in result.err
    found = lookup.study(STUDIES / "missing_zero.csv", by="finding", absent_as_zero=True).findings[1]
    assert (found.successes, found.trials, found.doses, found.reject) == ((0, 9), (10, 10), (0, 100), (None, True))
    rows = [("F", "a", 0, 1, 9), ("F", "b", 0, 1, 10), ("F", "c", 5, 4, 10), ("M", "a", 5, 2, 10), ("M", "b", 9, 2, 8)]
    table = pd.DataFrame(rows, columns=["sex", "finding", "dose", "affected", "n"])
    with pytest.warns(lookup.InputWarning, match="one number examined"):
        found = lookup.study(table, by=["sex", "finding"], absent_as_zero=True).findings
    assert [each.trials for each in found] == [(9, 10, 0), (10, 10, 0), (0, 10, 0), (0, 10, 8), (0, 10, 8)]


def test_a_question_is_data():
    with pytest.raises(lookup.Question) as caught:
        lookup.analyze("many-to-one", STUDIES / "n_vs_examined.csv")
    question = pickle.loads(pickle.dumps(caught.value))
    assert question.columns == ("N", "No. examined") and str(question) == str(caught.value)
    assert question.to_dict()["answers"][1]["arguments"] == ["--column", "trials=No. examined"]
    sizes = [
        lookup.analyze("many-to-one", STUDIES / "n_vs_examined.csv", **each.options).trials for each in question.answers
    ]
    assert sizes == [(50, 50), (50, 6)]


ORDER = ["nil", "some", "much"]
COUNTS = {"arm": ["much", "nil", "some"], "affected": [9, 1, 4], "n": [20, 20, 20]}


@pytest.mark.filterwarnings("error")
def test_an_ordered_categorical_orders_the_groups(tmp_path):
    frame = pd.DataFrame(COUNTS).astype({"arm": pd.CategoricalDtype(ORDER, ordered=True)})
    frame.to_parquet(tmp_path / "data.parquet")
    for table in (
        frame,
        pa.table(frame),
        tmp_path / "data.parquet",
        pl.DataFrame(COUNTS).cast({"arm": pl.Enum(ORDER)}),
    ):
        assert lookup.analyze("trend", table).successes == (1, 4, 9)
    series = frame.set_index("arm")
    assert lookup.trend(series["affected"], series["n"]).successes == (1, 4, 9)


@pytest.mark.parametrize("success", [1.0, 1, "1.0", [1.0], {1}])
def test_a_number_as_the_success(success):
    table = {"arm": ["ctl", "ctl", "ctl", "B", "B"], "response": [1.0, 2.0, 2.0, 1.0, 1.0]}
    assert lookup.analyze("many-to-one", table, success=success).successes == (1, 2)


@pytest.mark.parametrize("others", [{"group!": "Mid"}, {"group!=": ["Mid"]}])
def test_conditions_in_words(others):
    where = {"sex": "F", "finding": "hypertrophy", "dose": [0, 20, 200], **others}
    result = lookup.analyze("many-to-one", STUDIES / "findings.csv", where=where)
    assert result.groups == ("Vehicle", "Low") and result.reading.unused == ("organ",)
    assert "(dose=0 or dose=20 or dose=200) and group!=Mid" in " ".join(str(result).split())


@pytest.mark.filterwarnings("ignore:.*comes first")
def test_a_margin_is_not_taken_from_the_new_treatment():
    table = {"arm": ["New", "Warfarin"], "x": [50, 55], "n": [90, 90]}
    with pytest.raises(lookup.Question, match="--control Warfarin"):
        lookup.analyze("many-to-one", table, margin=-0.1, alternative="greater")
