"""Every variable of SEND and ADaM that changes a record's meaning is a key, a named filter, or a question."""

import shutil

import pandas as pd
import pytest
from pytest import approx

import lookup

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")
SETS = {"C": {"TRTDOS": "0", "GRPLBL": "Vehicle"}, "H": {"TRTDOS": "30", "GRPLBL": "High"}}


def ids(*codes):
    return [f"{code}-{number}" for code in codes for number in range(4)]


@pytest.fixture
def send(tmp_path):
    """Four males a set, unless its code starts with F. `epochs` are by set, and `fates` by animal."""

    def write(sets=SETS, epochs=None, fates=None, **domains):
        animals = [(each, code, code, "F" if code[0] == "F" else "M") for code in sets for each in ids(code)]
        tables = {
            "dm": pd.DataFrame(animals, columns=["USUBJID", "SETCD", "ARMCD", "SEX"]),
            "tx": [
                {"SETCD": code, "TXPARMCD": name, "TXVAL": value}
                for code, own in sets.items()
                for name, value in (own | {"TRTDOSU": "mg/kg"}).items()
            ],
            "ta": [
                {"ARMCD": code, "EPOCH": epoch} for code in sets for epoch in (epochs or {}).get(code, ["Treatment"])
            ],
            "ds": [{"USUBJID": each, "DSDECOD": (fates or {}).get(each, "TERMINAL SACRIFICE")} for each in ids(*sets)],
        }
        for name, rows in (tables | domains).items():
            pd.DataFrame(rows).to_csv(tmp_path / f"{name}.csv", index=False)
        return tmp_path

    return write


def livers(*codes):
    return [
        {"USUBJID": each, "OMTESTCD": "WEIGHT", "OMSPEC": "LIVER", "OMSTRESN": 10 + row}
        for row, each in enumerate(ids(*codes))
    ]


def sizes(result):
    return {each.key: each.trials for each in result.findings}


def by_phase(result):
    return {each.key[0]: each.trials for each in result.findings}


def with_extra_sets(**parameters):
    return SETS | {f"{code}2": own | parameters for code, own in SETS.items()}


@pytest.mark.parametrize(
    ("phase", "how"),
    [
        ("recovery", {"sets": with_extra_sets(RECSAC="P28D")}),
        ("recovery", {"epochs": dict.fromkeys(["C2", "H2"], ("Treatment", "Post-treatment"))}),
        ("recovery", {"epochs": dict.fromkeys(["C2", "H2"], ("Treatment", "Nachbeobachtung"))}),
        ("recovery", {"fates": dict.fromkeys(ids("C2", "H2"), "RECOVERY SACRIFICE")}),
        ("interim", {"sets": with_extra_sets(INTSAC="P4W")}),
        ("interim", {"fates": dict.fromkeys(ids("C2", "H2"), "INTERIM SACRIFICE")}),
        ("toxicokinetic", {"sets": with_extra_sets(TKDESC="TK")}),
    ],
)
def test_a_phase_by_any_of_its_marks(phase, how, send):
    folder = send(**{"sets": with_extra_sets(), **how}, om=livers("C", "H", "C2", "H2"))
    assert by_phase(lookup.study(folder, domain="om")) == {"main": (4, 4), phase: (4, 4)}


def test_marks_that_set_nobody_apart(send):
    sampled = SETS | {"H": SETS["H"] | {"TKDESC": "TK"}}
    followed = dict.fromkeys(SETS, ("Treatment", "Follow-up"))
    assert by_phase(lookup.study(send(sampled, followed, om=livers("C", "H")), domain="om")) == {"main": (4, 4)}


def test_one_set_for_two_phases(send):
    sets = {code: own | {"RECSAC": "P28D"} for code, own in SETS.items()}
    fates = dict.fromkeys(["C-2", "C-3", "H-2", "H-3"], "RECOVERY SACRIFICE")
    found = lookup.study(send(sets, fates=fates, om=livers("C", "H")), domain="om")
    assert by_phase(found) == {"main": (2, 2), "recovery": (2, 2)}


def test_organ_weights_are_of_scheduled_kills(send):
    folder = send(fates={"H-3": "FOUND DEAD"}, om=livers("C", "H"))
    result = lookup.study(folder, domain="om")
    assert result.findings[0].means == approx((11.5, 15))
    assert "Left out 1 record of animals that did not reach their scheduled kill (found dead)." in result.reading.notes
    everyone = lookup.study(folder, domain="om", where={"DSDECOD": ["TERMINAL SACRIFICE", "FOUND DEAD"]})
    assert everyone.findings[0].means == approx((11.5, 15.5))


def test_labels_that_differ_by_sex(send):
    sets = {sex + code: own | {"GRPLBL": f"{sex}-{own['GRPLBL']}"} for sex in "MF" for code, own in SETS.items()}
    result = lookup.study(send(sets, om=livers(*sets)), domain="om")
    assert {each.key[1]: each.trials for each in result.findings} == {"F": (4, 4), "M": (4, 4)}


def lesion(animal, finding="NORMAL", **more):
    return {"USUBJID": animal, "MITESTCD": "GHISTXQL", "MISPEC": "STOMACH", "MISTRESC": finding} | more


def incidence(result):
    return {each.key[3:]: (each.successes, each.trials) for each in result.findings}


@pytest.mark.parametrize("variable", ["MIANTREG", "MILAT", "MIDIR", "FOCID"])
def test_each_part_of_an_organ_has_its_own_denominator(variable, send):
    records = [lesion(each, "ULCER" if each < "C-2" else "NORMAL", **{variable: "A"}) for each in ids("C", "H")]
    records += [lesion(each, "ULCER" if each > "H" else "NORMAL", **{variable: "B"}) for each in ids("C", "H")[:-1]]
    records += [lesion("H-3", "", MISTAT="NOT DONE", **{variable: "B"})]
    found = incidence(lookup.study(send(mi=records), domain="mi"))
    assert found == {("A", "ULCER"): ((2, 0), (4, 4)), ("B", "ULCER"): ((0, 3), (4, 3))}


def test_where_only_lesions_have_a_place_the_whole_organ_was_examined(send):
    normal = [lesion(each) for each in ids("C", "H")[:-2]]
    regions = [lesion("H-2", "ULCER", MIANTREG="FUNDUS"), lesion("H-3", "ULCER", MIANTREG="ANTRUM")]
    found = incidence(lookup.study(send(mi=normal + regions), domain="mi"))
    assert found == dict.fromkeys([("ANTRUM", "ULCER"), ("FUNDUS", "ULCER")], ((0, 1), (4, 4)))
    sides = lookup.study(
        send(mi=[*normal, lesion("H-2", "ULCER", MILAT="LEFT"), lesion("H-3", "ULCER", MILAT="RIGHT")]), domain="mi"
    )
    assert incidence(sides) == {("ULCER",): ((0, 2), (4, 4))}
    assert "Sides are taken together where only lesions have one: STOMACH." in sides.reading.notes


@pytest.mark.parametrize("test", ["CLSFUP", "SEXMAT"])
def test_other_tests_are_no_lesions(test, send):
    records = [*map(lesion, ids("C", "H")[:-1]), lesion("H-3", "ULCER"), lesion("C-0", "CONFIRMED", MITESTCD=test)]
    result = lookup.study(send(mi=records), domain="mi")
    assert incidence(result) == {("ULCER",): ((0, 1), (4, 4))}
    assert any(test in note for note in result.reading.notes)


def sample(animal, value, **more):
    return {"USUBJID": animal, "LBTESTCD": "ALT", "LBSTRESN": value, "LBNOMDY": 28, "LBDY": 28 + value % 2} | more


def test_days_baselines_and_pools(send):
    records = [sample(each, value) for value, each in enumerate(ids("C", "H"))]
    records += [sample(each, day, LBBLFL="Y", LBNOMDY=-day) for day, each in enumerate(ids("C", "H"), 1)]
    records += [sample("H-0", 99, LBUSCHFL="Y", LBDY=25), sample("", 1, POOLID="P1")]
    folder = send(lb=records)
    result = lookup.study(folder, domain="lb")
    days = {key[-1]: trials for key, trials in sizes(result).items()}
    assert days == {"28": (4, 4), "baseline": (4, 4), "25 (unscheduled)": (0, 1)}
    assert "Left out 1 record of pools of animals (P1)." in result.reading.notes
    baseline = lookup.study(folder, domain="lb", where={"LBBLFL": "Y"}, ignore="day")
    assert sizes(baseline) == {("main", "M", "ALT"): (4, 4)}


def test_a_study_under_another_analysis(send, refused):
    folder = send(om=livers("C", "H"))
    for source in (folder, shutil.make_archive(str(folder / "study"), "zip", folder)):
        refused(["analyze dunnett", source], "SEND study", "--domain om")


PEOPLE = pd.DataFrame({"USUBJID": list("abcdef"), "TRT01A": ["Placebo"] * 3 + ["Drug"] * 3})
VALUES = pd.DataFrame({"USUBJID": list("abcdef"), "AVAL": [1, 2, 6, 4, 5, 9]})


@pytest.mark.parametrize("is_joined", [True, False])
def test_adam_records(is_joined):
    def study(options=None, **columns):
        records = VALUES.assign(**columns)
        if is_joined:
            return lookup.study(records, subjects=PEOPLE, **(options or {}))
        return lookup.study(records.merge(PEOPLE), **(options or {}))

    with pytest.raises(lookup.Question, match="censored") as asked:
        study(CNSR=[0, 0, 1, 0, 0, 1])
    assert asked.value.command is None
    assert study(CNSR=0).findings[0].means == (3, 6)
    for column in ({"DTYPE": ["", "", "LOCF"] * 2}, {"ANL01FL": ["Y", "Y", ""] * 2}):
        with pytest.raises(lookup.Question) as asked:
            study(**column)
        assert study(asked.value.likeliest({}), **column).findings[0].means == (1.5, 4.5)


def test_subjects_with_a_row_for_each_dose_given():
    exposures = pd.concat([PEOPLE.assign(EXSEQ=number) for number in (1, 2, 3)])
    assert lookup.study(VALUES, subjects=exposures).findings[0].trials == (3, 3)
