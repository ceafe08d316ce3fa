import csv
import io
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import EXACTCRIT, workbook

import lookup

CLEAN = "group,successes,trials\nVehicle,4,40\n10 µg,1,20\n50 µg,6,20\n"
ROWS = list(csv.reader(io.StringIO(CLEAN)))
COUNTS = [[name, int(x), int(n)] for name, x, n in ROWS[1:]]


def subjects(yes="1", no="0"):
    return "id,Group,Response\n" + "".join(f"{i},{g},{yes if i < x else no}\n" for g, x, n in COUNTS for i in range(n))


def parquet():
    pq.write_table(pa.table(list(zip(*COUNTS, strict=True)), names=ROWS[0]), stream := io.BytesIO())
    return stream.getvalue()


@pytest.fixture(scope="module")
def expected():
    return lookup.many_to_one([4, 1, 6], [40, 20, 20], groups=["Vehicle", "10 µg", "50 µg"]).to_dict()


VARIANTS = {
    "clean": (CLEAN, ""),
    "byte-order mark": (CLEAN.encode("utf-8-sig"), ""),
    "UTF-16 with tabs": (CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), ""),
    "UTF-16 without a mark": (CLEAN.encode("utf-16-be"), ""),
    "Windows code page": (CLEAN.encode("cp1252"), ""),
    "named code page": (CLEAN.encode("cp850"), "--encoding cp850"),
    "old Mac lines": (CLEAN.replace("\n", "\r"), ""),
    "semicolons and decimal commas": (CLEAN.replace(",", ";").replace("0\n", "0,0\n"), ""),
    "Excel's hint": ("sep=;\n" + CLEAN.replace(",", ";"), ""),
    "case, spaces and quotes": (CLEAN.replace("group,successes", '"GROUP" , Successes\xa0').replace(",2", " ,  2"), ""),
    "a title and empty rows": ('Study "A", 2024\n\n' + CLEAN.replace("\n", "\n,,\n"), ""),
    "other headings": (CLEAN.replace("successes,trials", "deaths,N"), "--column successes=deaths"),
    "R's row names": ("".join(f'"{i or ""}",{line}\n' for i, line in enumerate(CLEAN.splitlines())), ""),
    "control last": ("\n".join(CLEAN.splitlines()[i] for i in (0, 2, 3, 1)), "--control vehicle"),
    "subjects": (subjects(), ""),
    "subjects in words": (subjects("Yes", "no"), ""),
    "subjects in other words": (subjects("dead", "alive"), "--success dead"),
    "frequencies": ("group,response,count\n" + "".join(f"{g},1,{x}\n{g},0,{n - x}\n" for g, x, n in COUNTS), ""),
    "Parquet": (parquet(), ""),
    "Excel": (workbook(notes=[["hello"]], data=[["Title"], [], ROWS[0], *COUNTS]), ""),
    "one of two sheets": (workbook(old=[ROWS[0], *COUNTS[:2]], new=[ROWS[0], *COUNTS]), "--sheet new"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(name, data, cli, expected):
    content, options = VARIANTS[name]
    result = cli(f"analyze many-to-one --json {options}", data(content))
    assert result.status == 0, result.err
    assert result.json() | {"reading": None} == expected
    assert bool(result.err) == (name in ("Windows code page", "a title and empty rows", "Excel"))


def test_standard_input_and_the_named_control():
    result = subprocess.run([*EXACTCRIT, "analyze", "many-to-one", "-"], input=CLEAN.encode(), capture_output=True)
    assert b"Comparison with Vehicle" in result.stdout


BROKEN = {
    "above trials": (CLEAN.replace("6,20", "26,20"), ["row 4", "26 successes"]),
    "missing cell": (CLEAN.replace("1,20", ",20"), ["row 3", "successes is missing"]),
    "short row": (CLEAN + "extra,3\n", ["row 5", "trials is missing"]),
    "long row": (CLEAN.replace("10 µg", "0,5 µg"), ["row 3", "more cells"]),
    "fraction": (CLEAN.replace("1,20", "1.5,20"), ["row 3", "1.5"]),
    "thousand or decimal": (CLEAN.replace(",40", ",1.000"), ["row 2", "ambiguous", "--decimal"]),
    "empty group": (CLEAN.replace("1,20", "0,0"), ["row 3", "'10 µg' is empty"]),
    "no name": (CLEAN.replace("10 µg", ""), ["row 3", "group is missing"]),
    "repeated group": (CLEAN.replace("50", "10"), ["row 4", "repeated", "row 3"]),
    "total row": (CLEAN + "Total,11,80\n", ["row 5", "total"]),
    "open quote": (CLEAN.replace("10 µg", '"10 µg'), ["row 3", "quote"]),
    "one group": ("\n".join(CLEAN.splitlines()[:2]), ["two groups"]),
    "repeated column": (CLEAN.replace("trials", "trials,trials").replace("0\n", "0,50\n"), ["could each be trials"]),
    "other columns": (CLEAN.replace("successes", "tumours"), ["tumours", "--column"]),
    "header alone": (CLEAN.splitlines()[0], ["no rows"]),
    "nothing": ("", ["empty"]),
    "Cyrillic code page": (CLEAN.replace("Vehicle", "Контроль").encode("cp1251"), ["row 2", "--encoding"]),
    "binary": (b"\x89PNG\0\0\0" * 50, ["data:"]),
    "cut Parquet": (parquet()[:-30], ["Parquet"]),
    "cut workbook": (workbook(a=ROWS)[:-300], ["workbook"]),
    "two sheets": (workbook(a=ROWS, b=ROWS), ["a, b", "--sheet"]),
    "a third response": (subjects() + "9,Vehicle,2\n", ["row 82", "'2'"]),
    "a missing response": (subjects() + "9,Vehicle,NA\n", ["row 82", "'NA'"]),
    "a group in other case": (subjects() + "9,vehicle,1\n", ["row 82", "'Vehicle'"]),
}


@pytest.mark.parametrize("name", BROKEN)
def test_broken_files_name_the_cause(name, data, refused):
    content, words = BROKEN[name]
    refused(["analyze many-to-one", data(content)], *words)


def test_bad_options(data, refused):
    refused(["analyze many-to-one --control placebo", data(CLEAN)], "'placebo'", "Vehicle, 10 µg")
    refused(["analyze many-to-one --encoding klingon", data(CLEAN)], "klingon")
    refused(["analyze many-to-one --column deaths", data(CLEAN)], "ROLE=HEADING")
    refused(["analyze many-to-one --success died", data(subjects("dead", "dead"))], "no row has")
    refused("analyze many-to-one nowhere.csv", "nowhere.csv")


def test_files_of_queries(data, cli, refused):
    queries = data('ID;N0;n;Alpha\n=cmd();12;9;0,025\nb;12;"4;6";0,1\n')
    first, second = csv.DictReader(io.StringIO(cli("critical --alternative less", queries).out))
    assert (first["ID"], float(first["value"])) == (
        "'=cmd()",
        lookup.critical_value(12, 9, alpha=0.025, alternative="less").value,
    )
    assert float(second["threshold"]) == lookup.critical_value(12, [4, 6], alpha=0.1, alternative="less").threshold
    refused(["critical --alpha 0.05", queries], "both")

    answers = cli("pvalue --n 20 --json", data("t\n2.125\n-1.5\n")).json()
    assert [answer["pvalue"] for answer in answers] == [lookup.p_value(t, 20, 20).pvalue for t in (2.125, -1.5)]
    refused(["pvalue", data("t;n\n2,125;20\n")], "row 2", "ambiguous")
    assert cli("pvalue --json --decimal comma", data("t;n\n2,125;20\n")).json() == answers[:1]
    refused(["critical", data("n,alpha\n10,0.05\n\n10,5\n")], "row 4", "0.05")
    refused(["critical", data("n,alhpa\n10,0.01\n")], "did you mean alpha")
