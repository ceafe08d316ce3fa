"""The four tasks whose address says all, and the forms of each. A dataset has its forms by its declaration alone."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lookup.commands import planning
from lookup.labels import SHARED, in_words
from lookup.readers.options import FILE_OPTIONS
from lookup.service.calls import CALLS, Call, Field, Pairs
from precompute.datasets.registry import SPECS
from precompute.sweep.fields import GridSpec, Kind

_TABLE = CALLS["table"]
_DEFAULT_DATASET = next(iter(SPECS))
_MARGINS = "margin_critical_values"
_OF_ONE_DESIGN = {"n": "10", "n0": "", "k": "3", "df": "36", "pairs": "30"}
_OF_A_TABLE = {"n": "10 to 30 by 5", "n0": "", "k": "1-4", "df": "10, 20, 30, 60", "pairs": "10 to 50 by 5"}
_OF_A_PLAN = {"pairs": "60", "control-only-rate": "10%", "treatment-only-rate": "30%"}
_WITH_A_MARGIN = {"k": "1", "margin": "−10%", "alternative": "greater"}
_SMALL = {"n": "5", "k": "1", "measure": ""}  # where a design has a whole table to itself
_EXAMPLES = {_MARGINS: _WITH_A_MARGIN, "intervals": _SMALL, "dunnett_constants": {"procedure": "single-step"}}
_A_LIST = "One number, a list such as 10, 20, 50, or a range such as 10 to 50 by 5."
_EACH_SIZE = "One size for all, or one for each: 20, 20, 15."


@dataclass(frozen=True)
class Form:
    """`marks` are the parameters that tell it from the task's other forms. Its `example` names the fields in front."""

    name: str
    call: Call
    fields: Mapping[str, Field]
    example: Mapping[str, str]
    marks: Mapping[str, str] = field(default_factory=dict)
    about: str = ""
    plot: str | None = None  # the kind, if not the result's first
    required: tuple[str, ...] = ()  # where the command would ask for another option, which this form lacks


@dataclass(frozen=True)
class Task:
    """`guess` names the form of an address that has the marks of none, as those that were shared of old."""

    path: str
    title: str
    verb: str
    about: str
    forms: tuple[Form, ...]
    guess: Callable[[Mapping[str, str]], Mapping[str, str]] = lambda _: {}

    def form_of(self, pairs: Pairs) -> Form:
        """Return the form that has most of its marks in the address, and no other."""
        values = dict(pairs)
        values |= {key: text.lower() for key, text in values.items() if key == "dataset"}
        values |= self.guess(values)
        fitting = [form for form in self.forms if form.marks.items() <= values.items()]
        return max(fitting, key=lambda form: len(form.marks))

    def has_fields_in(self, pairs: Pairs) -> bool:
        return any(key in form.fields or key in form.marks for key, _ in pairs for form in self.forms)


def _fields(call: Call, without: Collection[str] = (), **hints: str) -> dict[str, Field]:
    """Return the fields of a call that need no file."""
    fields = {key: each for key, each in call.fields.items() if each.name not in FILE_OPTIONS and key not in without}
    return _with_hints(fields, hints)


def _with_hints(fields: Mapping[str, Field], hints: Mapping[str, str]) -> dict[str, Field]:
    found = dict(fields)
    for key in hints.keys() & fields.keys():
        label = replace(fields[key].label, hint=hints[key])
        found[key] = fields[key]._replace(option=fields[key].option._replace(label=label))
    return found


def _dataset_fields(spec: type[GridSpec]) -> dict[str, Field]:
    """Return the fields of the keys that a dataset takes, with its own choices and defaults."""
    fields = {}
    for key, each in _TABLE.fields.items():
        if key == "dataset" or each.name not in spec.model_fields:
            continue
        declared = spec.model_fields[each.name]
        choices = [name for kind in declared.metadata if isinstance(kind, Kind) for name in kind.item.get("enum", ())]
        default: Any = declared.default[0] if isinstance(declared.default, tuple) and declared.default else None
        fields[key] = each._replace(option=each.option._replace(choices=tuple(choices)), default=default)
    return fields


def _dataset_form(name: str, example: Mapping[str, str], hints: Mapping[str, str], *further: str) -> Form:
    fields = _dataset_fields(SPECS[name]) | {key: _TABLE.fields[key] for key in further}
    if "pairs" in fields:
        fields.pop("n", None)  # another name for it
    example = {key: text for key, text in {**example, **_EXAMPLES.get(name, {})}.items() if key in fields}
    marks = {} if name == _DEFAULT_DATASET else {"dataset": name}
    return Form(SHARED["dataset"].choice(name), _TABLE, _with_hints(fields, hints), example, marks)


_PRINTED = [name for name, spec in SPECS.items() if spec.lister]


def _lookups() -> tuple[Form, ...]:
    rule = _fields(CALLS["critical"], n=_EACH_SIZE)
    design = {"n": "20", "n0": "40", "k": "3", "alternative": "greater"}
    words = SHARED["dataset"].words
    own = {
        _DEFAULT_DATASET: Form(words[_DEFAULT_DATASET], CALLS["critical"], rule, design),
        _MARGINS: Form(
            words[_MARGINS], CALLS["critical"], rule, {"n": "50", "n0": "", **_WITH_A_MARGIN}, {"dataset": _MARGINS}
        ),
    }
    of_statistic = Form(
        words["p_values"],
        CALLS["pvalue"],
        _fields(CALLS["pvalue"], n=_EACH_SIZE),
        {"t": "2.7386127875258306", **design},
        {"dataset": "p_values"},
        "If you have the counts, compare them instead: that needs no statistic, and nothing is lost by rounding.",
    )
    return (*(own.get(name) or _dataset_form(name, _OF_ONE_DESIGN, {}, "title") for name in _PRINTED), of_statistic)


def _tables() -> tuple[Form, ...]:
    hints = {"n": _A_LIST, "k": "Without the control. A list or a range, such as 1-4, gives a column for each."}
    fields = _dataset_fields(SPECS[_DEFAULT_DATASET]) | _dataset_fields(SPECS[_MARGINS])
    fields |= _dataset_fields(SPECS[_DEFAULT_DATASET]) | {"title": _TABLE.fields["title"]}
    sheet = Form(
        "Decision sheet for the bench",
        _TABLE,
        _with_hints(fields, {"n": _EACH_SIZE}),
        {"n": "10", "n0": "", "k": "3", "alternative": "greater"},
        {"counts": "true"},
        "For each count in the control, the count that makes a treated group significant. Nobody need compute.",
    )
    return (sheet, *(_dataset_form(name, _OF_A_TABLE, hints, "digits", "title") for name in _PRINTED))


def _guess_lookup(values: Mapping[str, str]) -> Mapping[str, str]:
    return {"dataset": "p_values"} if values.get("t") else {}


def _guess_table(values: Mapping[str, str]) -> Mapping[str, str]:
    if not values or values.get("counts", "").lower() in ("true", "1", "yes", "on"):
        return {"counts": "true", "dataset": ""}
    if values.get("margin") and values.get("dataset", _DEFAULT_DATASET) == _DEFAULT_DATASET:
        return {"dataset": _MARGINS}
    return {}


def _further_plans() -> Iterator[Form]:
    """Yield a form for each other planning command that is served."""
    for words, call in CALLS.items():
        if call.function.__module__ == planning.__name__ and words not in ("power", "sample-size"):
            example = {key: text for key, text in _OF_A_PLAN.items() if key in call.fields}
            yield Form(in_words(words), call, _fields(call), example, {"find": words}, call.summary)


_COUNTS = {"counts": "4/40, 8/20", "doses": "", "test": ""}
_RATES = {"rates": "10%, 40%"}
_PLAN_HINTS = {"scores": "One a group, with the control first. They make it a test for a trend."}
COMPARE = Task(
    "compare",
    "Compare counts",
    "Compare",
    "Type how many were affected in each group, and get the exact p-value of each against the control.",
    (Form("Counts", CALLS["compare"], _fields(CALLS["compare"]), _COUNTS, plot="incidence"),),
)
LOOKUP = Task(
    "lookup",
    "Look up a constant",
    "Look up",
    "Give the sizes of the groups, and get the critical value that keeps your significance level.",
    _lookups(),
    _guess_lookup,
)
PLAN = Task(
    "plan",
    "Plan a study",
    "Plan",
    "Give the rates that you expect, and get the size of the groups or their power, with a paragraph for the protocol.",
    (
        Form("Sample size", CALLS["sample-size"], _fields(CALLS["sample-size"], **_PLAN_HINTS), _RATES),
        Form(
            "Power of a design",
            CALLS["power"],
            _fields(CALLS["power"], ("n0", "n", "k"), trials="With the control first: 40, 20.", **_PLAN_HINTS),
            {"trials": "40, 20", **_RATES},
            {"find": "power"},
            required=("trials",),
        ),
        *_further_plans(),
    ),
)
TABLE = Task(
    "table",
    "Print a table",
    "Make the table",
    "Constants for a protocol or a handbook, as Word, PDF or in another format.",
    _tables(),
    _guess_table,
)
TASKS = (COMPARE, LOOKUP, PLAN, TABLE)
