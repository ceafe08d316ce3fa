"""What the forms make of declarations, of typed numbers and of messages, without a browser."""

import asyncio
import html
import re
from urllib.parse import urlencode

import httpx
import pytest
from starlette.responses import Response
from support import ROOT, workbook

import lookup
from lookup.labels import GROUPS
from lookup.options import choice
from lookup.printing import figures
from lookup.service.calls import CALLS
from lookup.service.guard import Guard
from lookup.service.pages import tasks
from lookup.service.pages.constants import single_constant
from lookup.service.pages.nearby import nearby_powers
from lookup.service.pages.typed_numbers import Ambiguity, as_command_text
from precompute.datasets.registry import SPECS

CODE = re.compile(r"--[a-z]|\b(?:n0|alpha|sup|greater|successes|trials|berger-boos|[a-z]+_[a-z]+)\b")


def texts(answer, kind):
    found = re.findall(rf'<(?:p|a) class="{kind}"(?! id="stale")[^>]*>(.*?)</', answer.text, re.DOTALL)
    return [html.unescape(each) for each in found]


def read(name, typed):
    words, key = name.split()
    return as_command_text(CALLS[words].fields[key], typed)


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("table n", "5-20", "5:20"),
        ("table n", "5 – 20, 30", "5:20,30"),
        ("table n", "10 to 50 by 5", "10:50:5"),
        ("table n", "10 : 50", "10:50"),
        ("table n", "50,100", "50,100"),
        ("table n", "10 20;30", "10,20,30"),
        ("table n", "1,000", "1000"),
        ("table n", "10 000", "10000"),
        ("table df", "5, ∞", "5,inf"),
        ("table alpha", "1%, 5 %", "0.01,0.05"),
        ("table alpha", "0,01 0,05", "0.01,0.05"),
        ("table alpha", "0.01,0.05", "0.01,0.05"),
        ("table margin", "-0.1,-0.15", "-0.1,-0.15"),
        ("critical n0", "1,200", "1200"),
        ("critical n", "20,20,15", "20,20,15"),
        ("critical alpha", "0,05", "0.05"),
        ("critical alpha", "2,5%", "0.025"),
        ("critical alpha", "1e-3", "1e-3"),
        ("critical margin", "−0.1", "-0.1"),
        ("critical margin", "− 7%", "-0.07"),
        ("critical margin", "1,25", "1.25"),
        ("pvalue t", "2,74", "2.74"),
        ("power rates", "10%,40%", "0.1,0.4"),
        ("compare doses", "0,10", "0,10"),
        ("compare doses", "0; 0,5; 1,5", "0,0.5,1.5"),
        ("compare doses", "0%, 25%, 50%", "0,25,50"),
        ("compare title", "5-20%, 0,05", "5-20%, 0,05"),
    ],
)
def test_numbers_are_read_as_people_type_them(name, typed, meant):
    assert read(name, typed) == meant


@pytest.mark.parametrize(
    ("name", "typed", "meanings"),
    [
        ("critical n", "1,200", ["1200", "1,200"]),
        ("critical alpha", "5", ["0.05"]),
        ("power rates", "10,40", ["0.1,0.4"]),
        ("pvalue t", "2,738", ["2.738", "2738"]),
        ("compare doses", "0, 2,5, 10", ["0,2.5,10", "0,2,5,10"]),
        ("compare doses", "0; 100; 1,000", ["0,100,1.000", "0,100,1000"]),
    ],
)
def test_what_can_mean_two_things_is_asked_and_each_answer_settles_it(name, typed, meanings):
    with pytest.raises(Ambiguity) as asked:
        read(name, typed)
    assert [read(name, *values.values()) for _, values in asked.value.readings] == meanings


def test_no_label_hint_or_choice_is_code():
    for call in CALLS.values():
        for field in call.fields.values():
            label = field.label
            assert label.group in GROUPS
            assert not CODE.search(" ".join([label.text, label.hint or "", *map(label.choice, field.choices)])), field


def test_an_option_without_a_label_gets_one():
    label = choice(["new-kind"]).label_as("tank_size")
    assert (label.text, label.choice("new-kind")) == ("Tank size", "New kind")


def test_the_help_groups_the_options(cli):
    printed = cli("analyze study --help").out
    _, _, reading = printed.partition("\nReading the file:\n")
    assert "--sheet" in reading.partition("\n\n")[0] and "Direction: two-sided (default)" in printed


def test_every_printed_dataset_has_both_forms_with_its_own_keys():
    for task in (tasks.LOOKUP, tasks.TABLE):
        for name, spec in SPECS.items():
            form = task.form_of([("dataset", name)])
            if spec.lister and form.call.words == "table":
                keys = {field.name for field in form.fields.values()} - {"digits", "title"}
                other_names = {"n"} if "pairs" in keys else set()
                assert keys == set(spec.model_fields) - {"dataset"} - other_names


@pytest.mark.parametrize(
    "options",
    [
        {"dataset": "trend_critical_values", "trials": ["6,5,5"], "scores": ["0,1,5"], "alternative": "less"},
        {"dataset": "dunnett_constants", "k": "2", "df": "12", "rho": "0.4", "alternative": "less", "alpha": "0.1"},
        {"dataset": "dunnett_constants", "trials": ["8,4,4"], "df": "13", "procedure": "single-step"},
        {"dataset": "williams_constants", "k": "2", "df": "12", "alpha": "0.1"},
    ],
    ids=str,
)
def test_a_single_constant_is_that_of_the_table_which_its_command_prints(options):
    found = single_constant(options, None)
    last = found.threshold if "trend" in options["dataset"] else found.values[-1]
    assert last == pytest.approx(lookup.table(**options).to_dict()["rows"][-1]["threshold"], abs=1e-5)
    assert single_constant(options | {"alpha": "0.01,0.05"}, None) is None


@pytest.mark.parametrize("options", [{}, {"goal": "all", "procedure": "step-down"}, {"test": "trend"}], ids=str)
def test_the_table_of_nearby_rates_has_the_plan_at_its_centre(options):
    plan = lookup.sample_size([0.2, 0.7, 0.8], **options)
    controls, lower, planned, _ = nearby_powers(plan, options, None).columns
    assert list(controls.cells) == ["10%", "20%", "30%"] and lower.heading == "Treated: 60%, 70%"
    assert planned.cells[1] == f"{figures.fixed(100 * plan.power, 1, -1)}%"
    assert float(lower.cells[2][:-1]) < 100 * plan.power < float(planned.cells[0][:-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "address",
    [
        "/lookup?k=3",
        "/lookup?n=5,6",
        "/lookup?n=5-20",
        "/lookup?n=5000&method=e%2Bm",
        "/lookup?n=50&margin=-0.1&alternative=greater&method=berger-boos",
        "/lookup?dataset=trend_critical_values&n=10",
        "/table?counts=true&n=10&k=2&method=conditional",
        "/compare?counts=40/4,8/20",
        "/plan?rates=0.4,0.1&alternative=greater",
        "/plan?find=power&rates=0.1,0.4",
    ],
)
def test_a_refusal_keeps_the_form_and_names_no_code(address, server):
    answer = server.get(address)
    [message] = texts(answer, "error")
    assert answer.status_code == 400 and "<form" in answer.text and not CODE.search(message)


@pytest.mark.slow
def test_a_shared_address_survives_what_mail_adds_but_a_misspelt_key_is_named(server):
    assert not texts(server.get("/?n0=12&n=9&k=2&utm_source=mail"), "warning")
    assert "What do you need?" in server.get("/?utm_source=mail").text
    assert "'alhpa'" in texts(server.get("/?n0=12&n=9&k=2&alhpa=0.01"), "warning")[0]


@pytest.mark.slow
def test_sizes_with_commas_are_never_taken_for_one_arm(server):
    assert "3 treated groups of 6" in server.get("/table?counts=true&n=6,6,6").text
    for sizes in ("n=6,6,6&k=1", "n=4,5,6"):
        answer = server.get(f"/table?counts=true&{sizes}")
        one_study, separate = map(html.unescape, re.findall(r'class="button" href="\.([^"]*)#', answer.text))
        assert "all 3 groups" in server.get(one_study).text
        assert "1 treated group of 6" in server.get(separate).text


@pytest.mark.slow
def test_a_statistic_is_not_kept_in_silence_for_another_test(server):
    asked = {"dataset": "p_values", "t": "2.5", "n0": "12", "n": "8", "k": "2"}
    unchanged = server.get("/lookup", params={**asked, "before": urlencode(asked)}, follow_redirects=True)
    assert "p-value of this statistic" in texts(unchanged, "headline")[0]
    saved = server.get("/lookup", params={**asked, "format": "json"})
    assert saved.json()["pvalue"] == lookup.p_value(2.5, 12, 8, 2).pvalue
    assert 'filename="p-value-for-' in saved.headers["Content-Disposition"]
    changed = server.get("/lookup", params={**asked, "statistic": "unpooled", "before": urlencode(asked)})
    assert changed.status_code == 400 and "the statistic has not" in texts(changed, "error")[0]


@pytest.mark.slow
def test_a_table_that_would_pass_the_time_limit_is_refused_at_once_with_its_command(server):
    for download in ("", "&format=word"):
        answer = server.get(f"/table?n=20000-29000&k=1-20{download}")
        assert answer.status_code == 503 and "would take about" in texts(answer, "error")[0]
        assert "exactcrit table --n 20000:29000 --k 1:20" in answer.text and 'value="20000-29000"' in answer.text


@pytest.mark.slow
def test_the_api_compares_counts(server, cli):
    found = server.get("/api/compare?counts=4/40,8/20&doses=0,5").json()
    assert found == cli("compare 4/40 8/20 --doses 0,5 --json").json()
    assert server.get("/api/compare").status_code == 400


@pytest.mark.slow
def test_a_file_that_stops_the_reader_gets_buttons_or_plain_advice(server):
    def posted(analysis, content):
        answer = server.post("/analyze", data={"analysis": analysis}, files={"file": ("data", content)})
        assert not CODE.search(" ".join(texts(answer, "error")))
        return " ".join(re.findall(r'<button name="button"[^>]*>(.*?)<', answer.text) + texts(answer, "error"))

    rows = [["group", "value"], ["control", 1], ["control", 2], ["dosed", 4], ["dosed", 6]]
    assert re.search("first.*second", posted("dunnett", workbook(first=rows, second=rows)))
    assert "leave out" in posted("dunnett", "\n".join(f"{a},{b}" for a, b in [*rows, ["dosed", ""]]))
    assert "standard deviation" in posted("dunnett", (ROOT / "docs" / "examples" / "mice.csv").read_bytes())


@pytest.mark.slow
def test_a_control_that_is_typed_ends_the_pooling_of_controls(server):
    rows = b"group,affected,examined\nwater control,1,9\nsolvent control,2,9\ndosed,8,9"
    fields = {"before": "pool-controls=true", "pool-controls": "true", "control": "solvent control"}
    answer = server.post("/analyze", data=fields, files={"file": ("data", rows)})
    assert texts(answer, "headline")[0].endswith("than in solvent control.") and "--pool-controls" not in answer.text


@pytest.mark.slow
def test_the_example_of_a_file_works_whichever_analysis_was_chosen(server):
    answer = server.post("/analyze", data={"analysis": "dunnett", "example": "true"}, files={"file": ("", b"")})
    assert "higher in 50" in texts(answer, "headline")[0]


def test_a_token_with_a_plus_works_in_a_link_that_nobody_escaped():
    transport = httpx.ASGITransport(Guard(Response(), ["localhost"], "a+b"))
    client = httpx.AsyncClient(transport=transport, base_url="http://localhost:8750")
    statuses = [asyncio.run(client.get(f"/api/health?token={token}")).status_code for token in ("a+b", "a%2Bb", "ab")]
    assert statuses == [200, 200, 401]
