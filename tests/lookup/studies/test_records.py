"""Events with their subjects, and SEND. The truth is counted with pandas."""

import copy
import random
import runpy
import shutil

import pandas as pd
import pytest
from pytest import approx
from support import ROOT

import lookup

EXAMPLE = ROOT / "docs" / "examples" / "send"
MAKER = runpy.run_path(str(EXAMPLE.parent / "made_up_send.py"))
STUDY = MAKER["data_sets"]()
ARMS = {"Placebo": 0, "Drug high": 80, "Drug low": 50}
SUBJECTS = pd.DataFrame(
    {"USUBJID": f"S{i}", "TRT01A": arm, "TRT01AN": dose, "SEX": "FM"[i % 2], "SAFFL": "N" if i % 11 == 0 else "Y"}
    for i, (arm, dose) in enumerate(list(ARMS.items()) * 13)
)
_draw = random.Random(3)
EVENTS = pd.DataFrame(
    {"USUBJID": f"S{_draw.randrange(33)}", "SOC": term[0], "TERM": term, "TRTEMFL": _draw.choice(["Y", "Y", "Y", ""])}
    for term in _draw.choices(["a1", "a2", "b1", "b2", "b3"], [1, 3, 9, 4, 1], k=70)
).merge(SUBJECTS[["USUBJID", "SEX"]])
BY = ["SOC", "TERM"]


def incidence(result):
    return {
        (*each.key, group): (x, n)
        for each in result.findings
        for group, x, n in zip(result.groups, each.successes, each.trials, strict=True)
        if n
    }


@pytest.mark.parametrize("by", [BY, ["SEX", "TERM"], ["TERM", "SEX"], []])
def test_a_subject_counts_once_and_one_without_a_record_is_unaffected(by):
    result = lookup.study(EVENTS, subjects=SUBJECTS, by=by, where={"TRTEMFL": "Y", "SAFFL": "Y"})
    safe = SUBJECTS[SUBJECTS.SAFFL == "Y"]
    kept = EVENTS[EVENTS.TRTEMFL == "Y"].drop(columns="SEX").merge(safe)
    expected = {}
    for key, rows in kept.groupby(by) if by else [((), kept)]:
        at_risk = safe[key[by.index("SEX")] == safe.SEX] if "SEX" in by else safe
        for arm in ARMS:
            expected[*key, arm] = rows[arm == rows.TRT01A].USUBJID.nunique(), (arm == at_risk.TRT01A).sum()
    assert incidence(result) == expected and result.groups == ("Placebo", "Drug low", "Drug high")


def test_any_event_a_least_frequency_sorting_and_no_adjustment():
    result = lookup.study(
        EVENTS, subjects=SUBJECTS, by=BY, any_event=True, min_percent=20, sort="frequency", unadjusted=True
    )
    joined = EVENTS.merge(SUBJECTS)
    by_term = joined.groupby([*BY, "TRT01A"]).USUBJID.nunique()
    common = [key for key, counts in by_term.groupby(BY) if counts.max() >= 0.2 * 13]
    expected = [("Any event", "Any event")]
    for soc in "ba":
        expected += [
            (soc, "Any event"),
            *sorted((key for key in common if key[0] == soc), key=lambda key: -by_term[key].sum()),
        ]
    assert [each.key for each in result.findings] == expected and len(common) < 5
    overall, first = result.findings[:2]
    assert (
        sum(overall.successes) == EVENTS.USUBJID.nunique()
        and sum(first.successes) == EVENTS[EVENTS.SOC == "b"].USUBJID.nunique()
    )
    pair = [first.successes[0], first.successes[2]], [13, 13]
    assert (
        first.adjusted_pvalues[2] == lookup.many_to_one(*pair).pvalue
        and first.lower[2] == lookup.intervals(*pair).lower[0]
    )
    assert "not adjusted, so the level" in " ".join(str(result).split())


def test_a_condition_on_both_tables_need_not_match_a_record():
    lone = pd.concat([SUBJECTS, pd.DataFrame([{"USUBJID": "X", "TRT01A": "Screen Failure", "SEX": "U"}])])
    assert (
        lookup.study(EVENTS, subjects=lone, by=BY, where={"SEX!": "U"}).findings
        == lookup.study(EVENTS, subjects=SUBJECTS, by=BY).findings
    )


@pytest.mark.parametrize(
    ("events", "options", "words"),
    [
        (EVENTS, {"subjects": SUBJECTS[3:]}, "'S.' is not in subjects"),
        (EVENTS, {"subjects": pd.concat([SUBJECTS, SUBJECTS[:1].assign(TRT01A="Drug low")])}, "also in row 1"),
        (EVENTS, {"subjects": SUBJECTS, "where": {"AGE": 3}}, "neither table has a column 'AGE'"),
        (EVENTS, {"subjects": SUBJECTS, "strata": "SEX"}, "--strata does not go with --subjects"),
        (EVENTS, {"subjects": SUBJECTS, "test": "ntp"}, "--test ntp does not go with incidence"),
        (EVENTS.assign(TRT01A="Placebo"), {"subjects": SUBJECTS}, "TRT01A is 'Placebo', but 'Drug"),
        (EVENTS.assign(count=range(len(EVENTS))), {"subjects": SUBJECTS}, "--where count!=0"),
        (EVENTS.assign(TERM="None"), {"subjects": SUBJECTS}, "nothing to test"),
        (EVENTS.merge(SUBJECTS), {}, "--subjects"),
        (EVENTS.merge(SUBJECTS).assign(response=1), {}, "--subjects"),
        (EVENTS.merge(SUBJECTS).assign(severity="MILD"), {}, "--subjects"),
        (EVENTS.merge(SUBJECTS).assign(response="Y").drop(columns="USUBJID"), {}, "--subjects"),
    ],
)
def test_bad_records(events, options, words):
    with pytest.raises(lookup.InputError, match=words):
        lookup.study(events, by=BY, **options)


def test_records_that_say_that_nothing_happened():
    people = {"id": ["1", "2", "3", "4"], "arm": ["Placebo", "Placebo", "Drug", "Drug"]}
    asked = {"id": ["1.0", "3.0", "4.0"], "term": ["rash"] * 3, "AEOCCUR": ["N", "Y", "Y"]}
    assert lookup.study(asked, subjects=people, by="term").findings[0].successes == (0, 2)
    with pytest.warns(lookup.InputWarning, match="'No adverse events' for no event"):
        listed = {"id": ["1", "3"], "term": ["No adverse events", "rash"]}
        found = lookup.study(listed, subjects=people, by="term", any_event=True).findings
    assert [(each.key, each.successes) for each in found] == [(("Any event",), (0, 1)), (("rash",), (0, 1))]
    with pytest.warns(lookup.InputWarning, match="left out the grades"):
        lookup.study(asked | {"severity": ["mild", "mild", "mdoerate"]}, subjects=people, by="term")
    with pytest.warns(lookup.InputWarning, match="--where TRTEMFL=Y"):
        lookup.study(EVENTS, subjects=SUBJECTS, by=BY, where={"SAFFL": "Y"})


def test_neither_table_is_overwritten(refused, tmp_path):
    EVENTS.to_csv(events := tmp_path / "ae.csv", index=False)
    SUBJECTS.to_csv(subjects := tmp_path / "sl.csv", index=False)
    refused(["analyze study --by TERM", events, "--subjects", subjects, "--output", subjects], "overwritten")
    with pytest.raises(lookup.InputError, match="overwritten"):
        lookup.study(events, subjects=subjects, by="TERM").save(subjects)


@pytest.fixture
def send(tmp_path):
    """The example study after a change, as CSV files with names in capitals."""

    def write(change=lambda _: None):
        data = {name: pd.DataFrame(rows) for name, rows in copy.deepcopy(STUDY).items()}
        change(data)
        for name, table in data.items():
            table.to_csv(tmp_path / f"{name.upper()}.CSV", index=False)
        return tmp_path

    return write


def with_animals(domain):
    labels = {row["SETCD"]: row["TXVAL"] for row in STUDY["tx"] if row["TXPARMCD"] == "GRPLBL"}
    table = pd.DataFrame(STUDY[domain]).merge(pd.DataFrame(STUDY["dm"]))
    return table.assign(
        group=table.SETCD.map(labels), phase=["recovery" if "R" in code else "main" for code in table.SETCD]
    )


def test_lesions_of_the_example_in_a_folder_or_a_zip(tmp_path):
    records, expected = with_animals("mi"), {}
    for (phase, sex, organ), rows in records.groupby(["phase", "SEX", "MISPEC"]):
        for finding in set(rows.MISTRESC) - {"NORMAL"}:
            for group, own in rows.groupby("group"):
                expected[phase, sex, organ, finding, group] = (
                    own[finding == own.MISTRESC].USUBJID.nunique(),
                    own.USUBJID.nunique(),
                )
    result = lookup.study(EXAMPLE, domain="mi")
    assert incidence(result) == expected and result.by == ("phase", "sex", "organ", "finding")
    text = " ".join(str(result).split())
    assert "Phase recovery. Vehicle: set 1R (6 animals); 100 mg/kg: set 4R (6 animals)." in text
    assert text.count("Entries are") == 4 and "Phase: recovery; Sex: F Group Vehicle 100 mg/kg Dose (mg/kg)" in text
    assert (
        lookup.study(shutil.make_archive(tmp_path / "study", "zip", EXAMPLE), domain="mi").findings == result.findings
    )


@pytest.mark.filterwarnings("ignore::lookup.InputWarning")
@pytest.mark.parametrize(
    ("domain", "keys"), [("om", ["OMSPEC", "OMTEST"]), ("bw", ["BWTEST", "VISITDY"]), ("lb", ["LBTEST", "VISITDY"])]
)
def test_means_of_the_example(domain, keys):
    values = with_animals(domain).groupby(["phase", "SEX", *keys, "group"])[f"{domain.upper()}STRESN"]
    result = lookup.study(EXAMPLE, domain=domain)
    found = {
        (*(row[name] for name in result.by), row["group"]): row
        for row in result.to_arrow().to_pylist()
        if row["trials"]
    }
    assert len(found) == values.ngroups
    for key, own in values:
        row = found[tuple(map(str, key))]
        assert (row["trials"], row["mean"], row["sd"]) == approx(
            (own.count(), own.mean(), own.std() if own.count() > 1 else None)
        )
        assert row["not_numbers"] == own.isna().sum()


def test_results_that_are_not_numbers_reach_the_document():
    with pytest.warns(lookup.InputWarning, match="<0.1"):
        text = lookup.study(EXAMPLE, domain="lb").render("html")
    assert "n with &lt;0.1" in text and "Caution: no mean or test includes" in text


def test_examined_are_the_animals_with_a_record_of_that_organ(send):
    def change(data):
        mi = data["mi"]
        mi = mi[~(mi.USUBJID.str.match("2F0[3-6]|3F") & (mi.MISPEC == "LIVER"))]
        mi = mi.assign(
            MISTAT=["NOT DONE" if each == "1F01" else "" for each in mi.USUBJID],
            MISTRESC=mi.MISTRESC.replace("NORMAL", "Normal"),
        )
        twice = [
            {"USUBJID": "1F02", "MISPEC": "LIVER", "MISTRESC": "CYST", "MISEV": grade} for grade in ("4 OF 5", "1 OF 5")
        ]
        data["mi"] = pd.concat([mi, pd.DataFrame(twice)])

    result = lookup.study(send(change), domain="mi", where={"phase": "main", "sex": "F", "organ": "LIVER"})
    cyst = result.findings[0]
    assert (cyst.key[-1], cyst.successes, cyst.trials, cyst.sizes) == ("CYST", (1, 0, 0, 0), (5, 2, 0, 6), (6,) * 4)
    assert cyst.grades.means == (0.8, 0, None, 0) and "0/2 (0%)†" in str(result) and "chosen at random" in str(result)


def test_a_necropsy_lists_only_what_is_not_normal(send):
    def change(data):
        rows = [(each, "ALL TISSUES", "UNREMARKABLE") for each in data["dm"].USUBJID[1:]] + [("1F01", "SKIN", "SCAB")]
        data["ma"] = pd.DataFrame(rows, columns=["USUBJID", "MASPEC", "MASTRESC"])

    (finding,) = lookup.study(send(change), domain="ma").findings
    assert (finding.key, finding.successes, finding.trials) == (("main", "F", "SKIN", "SCAB"), (1, 0, 0, 0), (6,) * 4)


def test_whatever_tells_records_apart_is_a_key(send):
    def change(data):
        om = data["om"].assign(OMLAT="", OMEXCLFL="")
        kidneys = om[om.OMSPEC == "KIDNEY"]
        data["om"] = pd.concat(
            [
                om[om.OMSPEC == "LIVER"],
                kidneys.assign(OMLAT="LEFT"),
                kidneys.assign(OMLAT="RIGHT"),
                om.assign(OMEXCLFL="Y"),
            ]
        )

    result = lookup.study(send(change), domain="om", where={"phase": "main", "sex": "F"})
    assert [(*each.key[2:], *each.trials[:1]) for each in result.findings] == [
        ("KIDNEY", "Weight", "LEFT", 6),
        ("KIDNEY", "Weight", "RIGHT", 6),
        ("LIVER", "Weight", "", 6),
    ]
    assert "Left out 120 records marked as excluded." in result.reading.notes
    with pytest.raises(lookup.Question, match="would count twice"):
        lookup.study(send(lambda data: data.update(om=pd.concat([data["om"], data["om"][:1]]))), domain="om")


def design(**changes):
    """TXVAL by set and parameter, as in s2_TRTDOS."""

    def change(data):
        tx = data["tx"].set_index(["SETCD", "TXPARMCD"])
        for name, value in changes.items():
            tx.loc[tuple(name[1:].split("_")), "TXVAL"] = value
        data["tx"] = tx.reset_index()

    return change


@pytest.mark.parametrize(
    ("change", "problem", "groups"),
    [
        (design(s3_GRPLBL="10 mg/kg"), "stands for the doses 10 and 30", ("0", "10", "30", "100")),
        (
            design(s2_GRPLBL="Saline", s2_TRTDOS="0"),
            "could each be the control",
            ("Vehicle", "30 mg/kg", "100 mg/kg", "Saline"),
        ),
        (
            design(s2_GRPLBL="G2: A-7 10 mg/kg", s3_GRPLBL="G3: B-2 30 mg/kg"),
            "compounds",
            ("Vehicle", "G2: A-7 10 mg/kg"),
        ),
    ],
)
def test_what_the_files_leave_open_is_asked(change, problem, groups, send):
    with pytest.raises(lookup.Question, match=problem) as caught:
        lookup.study(folder := send(change), domain="om")
    assert lookup.study(folder, domain="om", **caught.value.answers[0].options).groups == groups


def test_sets_of_other_phases(send):
    relabelled = design(s1R_GRPLBL="Group 5, control", s4R_GRPLBL="Group 6", s2_TKDESC="TK", s3_TKDESC="non-TK")
    result = lookup.study(send(relabelled), domain="om", where={"sex": "F", "organ": "LIVER"})
    assert {each.key[0]: each.trials for each in result.findings} == {
        "main": (6, 6, 6, 6),
        "recovery": (3, 0, 0, 3),
    }
    with pytest.warns(lookup.InputWarning, match="doses are not used"):
        assert lookup.study(send(design(s2_TRTDOS="SEE PROTOCOL")), domain="om").findings[0].trend_pvalue is None


def test_bad_folders(refused, send):
    refused(["analyze study --domain ma", EXAMPLE], "no data set ma.xpt")
    refused(["analyze study", EXAMPLE], "--domain")
    refused(["analyze study --domain mi", EXAMPLE / "mi.xpt"], "not a SEND folder")
    refused(["analyze study --domain cl", EXAMPLE], "'cl'", "lb")
    refused(["analyze study --domain om", send(lambda data: data.update(dm=data["dm"][1:]))], "'1F01' is not in")
    refused(["analyze study --domain om", send(lambda data: data.update(tx=data["tx"][3:]))], "set '1'")


def test_a_study_without_a_domain_is_asked_for_one(tmp_path):
    for source in (EXAMPLE, shutil.make_archive(str(tmp_path / "study"), "zip", EXAMPLE)):
        with pytest.raises(lookup.Question, match="--domain om") as asked:
            lookup.study(source)
        assert [answer.options["domain"] for answer in asked.value.answers] == [
            name for name in ("mi", "ma", "om", "bw", "lb") if list(EXAMPLE.glob(f"{name}.*"))
        ]
