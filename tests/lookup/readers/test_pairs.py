"""Files of pairs: each form gives the same counts, and what could be misread is refused or asked about."""

import random
import warnings

import pytest

import lookup

# (control, treatment): 2 control-only and 7 treatment-only pairs, 4 under both and 5 under neither.
PAIRS = [(1, 0)] * 2 + [(0, 1)] * 7 + [(1, 1)] * 4 + [(0, 0)] * 5
random.Random(0).shuffle(PAIRS)
COUNTS = (2, 7, 4, 18)
SWAPPED = (7, 2, 4, 18)


def wide(header, row="s{i},{c},{t}", words="01"):
    return "\n".join([header, *(row.format(i=i, c=words[c], t=words[t]) for i, (c, t) in enumerate(PAIRS)), ""])


def long(header, control, treatment, words="01"):
    rows = [
        f"s{i},{condition},{words[response]}"
        for i, pair in enumerate(PAIRS)
        for condition, response in zip((control, treatment), pair, strict=True)
    ]
    random.Random(1).shuffle(rows)
    return "\n".join([header, *rows, ""])


@pytest.fixture
def analyse(tmp_path):
    def run(text, **options):
        (tmp_path / "pairs.csv").write_text(text)
        return lookup.analyze("paired", tmp_path / "pairs.csv", **options)

    return run


def counts_of(found):
    return found.control_only, found.treatment_only, found.both, found.pairs


def question_of(analyse, text, **options):
    with pytest.raises(lookup.Question) as raised:
        analyse(text, **options)
    return raised.value


@pytest.mark.parametrize(
    ("text", "options", "groups"),
    [
        (wide("id,control,treatment"), {}, ("control", "treatment")),
        (wide("id,After,Before", "s{i},{t},{c}", ["no", "yes"]), {}, ("Before", "After")),
        (wide("new;standard", "{t};{c}", ["neg", "pos"]), {"success": "pos"}, ("standard", "new")),
        (wide("id,A,B"), {"control": "A"}, ("A", "B")),
        (wide("id,B,A", "s{i},{t},{c}"), {"control": "a"}, ("A", "B")),
        (wide("id,after,before"), {"control": "after"}, ("after", "before")),
        (wide("id,A,B"), {"columns": {"control": "#2", "treatment": "B"}}, ("A", "B")),
        (wide("id,treatment,baseline,post", "s{i},1,{c},{t}"), {}, ("baseline", "post")),
        ("control,treatment,n\n1,0,2\n0,1,7\n1,1,4\n0,0,5\n", {}, ("control", "treatment")),
        (long("subject,treatment,response", "placebo", "drug"), {}, ("placebo", "drug")),
        (long("patient,visit,outcome", "baseline", "week 4", ["N", "Y"]), {}, ("baseline", "week 4")),
        (long("pair,group,response", "control", "case"), {}, ("control", "case")),
        (
            long("id,condition,result", "B", "A", ["-", "+"]).replace(",-", ",neg"),
            {"control": "B", "success": "+"},
            ("B", "A"),
        ),
    ],
)
def test_each_form_gives_the_same_counts(analyse, text, options, groups):
    found = analyse(text, **options)
    assert (counts_of(found), found.groups) == (COUNTS, groups)
    assert found.pvalue == lookup.paired(2, 7, 18).pvalue
    assert f"Took {groups[0]} for the control" in " ".join(str(found).split())


@pytest.mark.parametrize(
    "text",
    [
        wide("id,A,B"),
        wide("left,right", "{c},{t}", ["well", "ill"]),
        wide("id,baseline,treatment"),
        long("subject,treatment,response", "A", "B"),
        long("subject,visit,response", "1", "2"),
        long("subject,group,response", "placebo", "vehicle"),
        long("Tier,Seite,Befund", "links", "rechts"),
    ],
)
def test_the_control_is_never_guessed(analyse, text):
    """Following every answer of every question gives both directions, and nothing else."""
    found = set()
    pending = [{"success": "ill"} if "ill" in text else {}]
    with pytest.raises(lookup.Question):
        analyse(text, **pending[0])
    while pending:
        options = pending.pop()
        try:
            found.add(counts_of(analyse(text, **options)))
        except lookup.Question as question:
            pending += [answer.added_to(options) for answer in question.answers]
    assert found == {COUNTS, SWAPPED}


def test_a_named_control_does_not_choose_among_treatments(analyse):
    question = question_of(analyse, wide("id,A,B,C", "s{i},{c},{t},{c}"), control="A")
    assert [answer.options["columns"]["treatment"] for answer in question.answers] == ["B", "C"]


def test_a_subject_without_its_partner_is_refused_by_name(analyse):
    text = long("subject,treatment,response", "placebo", "drug") + "s77,drug,1\ns78,placebo,1\n"
    question = question_of(analyse, text)
    assert "'s77' has a row for drug, but no partner, and nor has s78" in question.problem
    found = analyse(text + "s79,drug,NA\ns79,placebo,1\n", **question.answers[0].options)
    assert counts_of(found) == COUNTS
    assert found.reading.dropped == {"drug": 2, "placebo": 2}


def test_a_test_of_groups_points_to_the_paired_one(tmp_path):
    (tmp_path / "pairs.csv").write_text(long("subject,treatment,response", "placebo", "drug"))
    with pytest.raises(lookup.InputError, match="the analysis paired"):
        lookup.analyze("many-to-one", tmp_path / "pairs.csv")


def test_independent_groups_are_sent_to_their_own_test(analyse):
    with pytest.raises(lookup.InputError, match="use many-to-one"):
        analyse("id,group,response\n1,control,0\n2,control,1\n3,drug,1\n4,drug,1\n")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("s3,drug,1\n", "'s3' has 3 rows"),
        ("s3,other,1\n", "'s3' has 3 rows .* 3 conditions"),
        ("s77,drug,1\ns77,drug,0\n", r"'s77' has 2 rows \(treatment: drug, drug\)"),
    ],
)
def test_further_rows_are_refused_by_name(analyse, rows, words):
    for options in ({}, {"drop_missing": True}):
        with pytest.raises(lookup.InputError, match=words):
            analyse(long("subject,treatment,response", "placebo", "drug") + rows, **options)


def test_the_answers_to_further_rows_lead_to_the_pairs(analyse):
    rows = [
        (f"s{i}", "AB"[i % 2], visit, x)
        for i, pair in enumerate(PAIRS)
        for visit, x in zip(("pre", "post"), pair, strict=True)
    ]
    by_arm = "id,arm,visit,response\n" + "".join(f"{i},{arm},{visit},{x}\n" for i, arm, visit, x in rows)
    twice = "id,day,group,response\n" + "".join(f"{i},{day},{visit},{x}\n" for i, _, visit, x in rows for day in (1, 8))
    third = long("subject,treatment,response", "placebo", "drug") + "s3,other,1\n"
    repeated = wide("id,day,control,treatment", "s{i},1,{c},{t}\ns{i},8,1,1")
    for text in (by_arm, twice, third, repeated):
        assert counts_of(analyse(text, **question_of(analyse, text).likeliest({}))) == COUNTS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wide("id,control,treatment") + "s3,1,1\n", "'s3' is also in row 5"),
        (wide("id,control,treatment") + "s77,1,\n", "row 20: treatment is missing"),
        (wide("id,control,treatment") + "s77,1,2\n", "row 20: response is '2'"),
        ("control,treatment\n12,15\n", "numbers such as 15"),
        ("control,treatment,Anzahl\n1,0,2\n0,1,7\n1,1,4\n0,0,5\n", "Anzahl may count them"),
        ("site,control,treatment,n\nA,1,0,2\nA,0,1,7\nAll,1,0,2\nAll,0,1,7\n", "also in row 2"),
        ("control,treatment,n\n1,0,2.5\n0,1,7\n", "whole number"),
        ("control,treatment,n\n1,0,0\n0,1,0\n", "counts no pairs"),
        ("control,treatment,n\n1,0,200000\n0,1,7\n", "at most 100,000"),
        ("group,successes,trials\ncontrol,14,40\ndrug,25,40\n", "each pair's two responses"),
    ],
)
def test_what_would_be_misread_is_refused(analyse, text, words):
    with pytest.raises(lookup.InputError, match=words):
        analyse(text)


def test_a_third_word_in_either_column_is_asked_about(analyse):
    text = wide("id,control,treatment", words=["neg", "pos"]) + "s77,neg,unclear\n"
    assert "'unclear'" in question_of(analyse, text, success="pos").problem


def test_a_condition_without_any_success(analyse):
    found = analyse("control,treatment\nalive,dead\nalive,dead\nalive,alive\n", success="dead")
    assert counts_of(found) == (0, 2, 0, 3)


@pytest.mark.parametrize("heading", ["mouse_no.", "xyzzy"])
def test_other_columns_are_judged_by_their_cells(analyse, heading):
    eyes = wide(f"{heading}_,control,treatment", "m{i},{c},{t}\nm{i},{c},{t}").replace(f"{heading}_", f"of {heading}")
    with pytest.warns(lookup.InputWarning, match="needs independent pairs"):
        analyse(eyes)
    opposite = f"of {heading},control,treatment\n" + "A,0,1\n" * 15 + "A,0,0\nB,1,1\n" + "B,1,0\n" * 15
    with pytest.warns(lookup.InputWarning, match="the effect differs by"):
        assert analyse(opposite).reading.mixed == (f"of {heading}",)


def test_an_age_is_no_cause_for_doubt(analyse):
    draw = random.Random(2)
    rows = (f"{draw.randint(40, 70)},{draw.choice('FM')},{c},{t}\n" for c, t in PAIRS * 6)
    with warnings.catch_warnings(action="error"):
        assert analyse("age,sex,control,treatment\n" + "".join(rows)).reading.mixed == ("sex",)


def test_equivalence_from_a_file(cli, refused, tmp_path):
    file = tmp_path / "cure.csv"
    file.write_text("group,successes,trials\nstandard,42,58\nnew,22,32\n")
    found = cli("analyze equivalence --margins -0.2,0.2 --json", file).json()
    assert found["adjusted_pvalues"] == pytest.approx([0.06649789148742316], rel=1e-7)
    refused(["analyze equivalence --margins 0.2,-0.2", file], "wrong order")
    refused(["analyze equivalence", file], "--margins")
    with pytest.raises(lookup.InputError, match="margins"):
        lookup.analyze("equivalence", file)
    file.write_text("group,successes,trials\nnew,22,32\nB,42,58\n")
    assert "a margin depends on which is" in cli("analyze equivalence --margins -0.1,0.2", file).err
