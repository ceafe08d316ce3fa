"""From the address of a task to its page: the form as it was filled in, and the answer or what stands in its way."""

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

import lookup
from lookup.commands.grids import check_table_format
from lookup.printing.document import Part
from lookup.printing.formats import FORMATS
from lookup.service import api
from lookup.service.calls import FieldError, Pairs
from lookup.service.pages import answers, forms, page, tasks
from lookup.service.pages.constants import single_constant
from lookup.service.pages.forms import Problem, encoded
from lookup.service.pages.typed_numbers import Ambiguity
from lookup.service.work import LONGEST_HEADER, NoHit, Refusal, Reply, RequestContext
from precompute.model import checks
from precompute.model.errors import InputError, MissingExtraError

_TASKS = {task.path: task for task in tasks.TASKS}
_TRACKING = re.compile(r"utm_.*|mc_.*|.*clid")  # what mail programs and other sites add to a link
_OF_THE_REPORT = ("digits", "title", "counts")  # the options of a table that are no keys of its grid
_OF_A_STATISTIC = ("statistic", "margin", "measure", "n", "n0")  # with another of these, the counts give another one
_MOST_UNKNOWN_KEYS = 5


class Asked(NamedTuple):
    """What an address asks. `pairs` have the form's marks and its fields, as they were typed."""

    task: tasks.Task
    form: tasks.Form
    here: str  # the page's own relative address
    pairs: Pairs
    unknown: list[str]  # keys that the form does not have

    @property
    def is_blank(self) -> bool:
        return all(key in self.form.marks for key, _ in self.pairs) and not self.unknown


def _asked(path: str, here: str, query: Pairs) -> Asked:
    task = _TASKS[path]
    query = [(key, text) for key, text in query if key not in ("format", "before") and not _TRACKING.fullmatch(key)]
    form = task.form_of([pair for pair in query if pair[1].strip()])
    query = forms.filled(form.fields, [(form.call.key_of(key) or key, text) for key, text in query])
    known = {*form.fields, *(key for each in task.forms for key in each.marks)}
    unknown = [key for key, _ in query if key not in known]
    pairs = [*form.marks.items(), *(pair for pair in query if pair[0] in form.fields)]
    return Asked(task, form, here, pairs, list(dict.fromkeys(unknown)))


def _check_dataset(asked: Asked, query: Pairs) -> None:
    """An answer from another dataset than the one that was asked for would be a wrong one."""
    name = dict(query).get("dataset", "").strip().lower()
    allowed = ["", "critical_values", asked.form.marks.get("dataset")]
    if "margin" in asked.form.fields:
        allowed.append("margin_critical_values")
    if name not in allowed:
        raise InputError(f"this page has no constants of the kind {checks.shown(name)}; choose a kind at the top")


def answer(context: RequestContext, path: str, here: str, query: Pairs) -> Reply:
    asked = _asked(path, here, query)
    was_sent = "before" in dict(query)
    if asked.is_blank and not was_sent:
        return _page(asked._replace(pairs=[*asked.pairs, *asked.form.example.items()]))
    try:
        _check_dataset(asked, query)
        _check_statistic_is_fresh(asked, dict(parse_qsl(dict(query).get("before", ""))))
        address = f"{here}?{encoded(asked.pairs)}"
        is_untidy = was_sent or not all(text.strip() for _, text in query)
        if is_untidy and not asked.is_blank and not asked.unknown and len(address) <= LONGEST_HEADER:
            return Reply("", "text/plain", 303, {"Location": address})
        return _answered(context, asked, api.split_format(query)[0])
    except (InputError, MissingExtraError) as error:
        return _page(asked, problem=forms.problem_of(error, asked.form.fields, asked.pairs))


def refused(path: str, here: str, query: Pairs, refusal: Refusal) -> Reply:
    """Return the form as it was filled in, with the reason and the command that needs no server."""
    asked = _asked(path, here, query)
    problem = forms.problem_of(refusal, {}, asked.pairs)
    with suppress(InputError):
        call = asked.form.call
        problem = problem._replace(command=call.command(call.given(_for_the_command(asked)), {}))
    return _page(asked, problem=problem)


def _check_statistic_is_fresh(asked: Asked, before: Mapping[str, str]) -> None:
    """A statistic belongs to the test and the groups for which it was computed."""
    now = dict(asked.pairs)
    if "t" not in before or now.get("t") != before["t"]:
        return
    if any(now.get(key) != before.get(key) for key in _OF_A_STATISTIC):
        question = "The test or the groups have changed, and the statistic has not. Type the new one, or confirm it."
        raise Ambiguity("t", question, [(f"{now['t']} is right for this test too", {})])


def _for_the_command(asked: Asked) -> Pairs:
    pairs = forms.as_command(asked.form.fields, asked.pairs)
    if asked.form.call.words == "table":
        pairs = _with_one_study(asked, pairs)
    return [pair for pair in pairs if pair[0] in asked.form.call.fields]


def _with_one_study(asked: Asked, pairs: Pairs) -> Pairs:
    """To a table, 10,10,10 is the one size 10. Its reader may well mean three groups, as in a lookup."""
    values = dict(pairs)
    sizes = values.get("n", "").split(",")
    is_plain_list = len(sizes) > 1 and all(map(str.isdecimal, sizes)) and " or " not in dict(asked.pairs)["n"]
    is_one_design = "counts" in values or asked.task is tasks.LOOKUP
    if not is_plain_list or "k" not in asked.form.fields or not (is_one_design or len(set(sizes)) < len(sizes)):
        return pairs
    one_study = {"n": sizes[0], "k": str(len(sizes))}
    if len(set(sizes)) > 1 and "arms" in asked.form.fields:
        one_study = {"n": "", "k": "", "arms": ", ".join(sizes)}
    elif len(set(sizes)) > 1:
        one_study = {"n": "", "k": "", "n0": "", "trials": ", ".join([values.get("n0", sizes[0]), *sizes])}
    if len(set(sizes)) == 1 and values.get("k", str(len(sizes))) == str(len(sizes)):
        return forms.with_values(pairs, one_study)
    readings = [
        (f"One study, with {len(sizes)} treated groups", one_study),
        ("Separate studies, one for each size", {"n": " or ".join(dict.fromkeys(sizes))}),
    ]
    if "n0" not in values and len(set(sizes)) > 1:
        readings[0] = (f"{readings[0][0]} and a control of {sizes[0]}", {"n0": sizes[0], **one_study})
    raise Ambiguity("n", f"Are {', '.join(sizes)} the groups of one study?", readings)


def _answered(context: RequestContext, asked: Asked, kind: str) -> Reply:
    form = asked.form
    call = form.call
    given = call.given(_for_the_command(asked))
    for key in form.required:
        if key not in given:
            raise FieldError(key, f"{key} is missing")
    options = call.options(given, {})
    may_be_stored = call.words in ("critical", "pvalue") and not kind
    if context.hits_only and not may_be_stored:
        raise NoHit
    result = _result(context, asked, options, kind)
    if kind:
        is_document = kind in FORMATS and FORMATS[kind].shows in ("screen", "paper")
        appendix = _nearby(context, result, options) if is_document else []
        return api.document(call, result, kind, name=answers.file_name(result), plot=form.plot, appendix=appendix)
    shown = answers.shown(
        result,
        form.fields,
        asked.pairs,
        command=call.command(given, {}),
        warnings=context.warnings,
        plot=_plot(asked, result),
    )
    if isinstance(result, lookup.CriticalValue) and (address := _sheet_of(result)):
        shown.links.append(("The same rule in counts, as a sheet for the bench", address))
    shown.further = _nearby(context, result, options)
    return _page(asked, shown=shown)


def _nearby(context: RequestContext, result: object, options: Mapping[str, Any]) -> Sequence[Part]:
    """Return the table of a plan's power at nearby rates. Other results have none."""
    if context.hits_only:  # which makes no plan, and is to stay without NumPy
        return []
    from lookup.service.pages import nearby

    if isinstance(result, lookup.Power | lookup.SampleSize):
        return nearby.nearby_powers(result, options, context.store).document("screen").parts
    if isinstance(result, lookup.PairedPower | lookup.PairedSampleSize):
        return nearby.nearby_powers_of_pairs(result, options, context.store).document("screen").parts
    return []


def _result(context: RequestContext, asked: Asked, options: dict[str, Any], kind: str) -> Any:
    call = asked.form.call
    if call.words == "table":
        check_table_format(kind, options)
        _check_time(context, options)
        if asked.task is tasks.LOOKUP and (constant := single_constant(options, context.store)):
            return constant
    if call.words == "critical" and not context.hits_only:
        # The lookup itself gives any refusal or warning, in better words than a grid has.
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            _check_time(context, _grid_of_a_lookup(options))
    return context.run(call, options)


def _grid_of_a_lookup(options: Mapping[str, Any]) -> dict[str, Any]:
    """A list of sizes is one design to a lookup, and several to a grid."""
    grid = dict(options)
    if len(grid.get("n", ())) > 1:
        grid["arms"] = [grid.pop("n")]
        grid.pop("k", None)
    return grid


def _check_time(context: RequestContext, options: Mapping[str, Any]) -> None:
    """Refuse at once if the missing constants would outlast the time limit, by a sweep's estimate."""
    grid = {name: value for name, value in options.items() if name not in _OF_THE_REPORT}
    seconds = lookup.sweep(grid, store=context.store.path, dry_run=True, progress=False).estimated_seconds
    if seconds > context.limits.seconds:
        needed = f"{seconds / 60:,.0f} minutes" if seconds > 120 else f"{seconds:.0f} s"
        limit = f"the server's time limit is {context.limits.seconds} s"
        raise Refusal(503, f"this would take about {needed}, and {limit}; ask for less, or run the command")


def _plot(asked: Asked, result: object) -> str:
    """A stored constant is shown at once, and the browser asks for its plot afterwards."""
    if isinstance(result, lookup.CriticalValue):
        return f"{asked.here}?{encoded([*asked.pairs, ('format', 'png')])}"
    if isinstance(result, lookup.Table | lookup.PValue):
        return ""
    return answers.drawn(asked.form.call, result, asked.form.plot)


def _sheet_of(rule: lookup.CriticalValue) -> str:
    """Return the address of a rule's decisions in counts, if an arm's decision needs no other arm's count."""
    if rule.k > 1 and (rule.by_total is not None or rule.statistic == "total-pooled"):
        return ""
    n0, *arms = rule.trials
    values: dict[str, object] = {"counts": "true", "n0": n0}
    if len(set(arms)) == 1:
        values |= {"n": arms[0], "k": len(arms)}
    else:
        values["arms"] = ", ".join(map(str, arms))
    values |= {name: getattr(rule, name) for name in ("alpha", "alternative", "statistic", "method", "beta", "margin")}
    if rule.margin is not None:
        values["measure"] = rule.measure
    fields = tasks.TABLE.forms[0].fields
    kept = [
        (key, str(value))
        for key, value in values.items()
        if value is not None and (key not in fields or value != fields[key].default)
    ]
    return f"./table?{encoded(kept)}#result"


def _page(asked: Asked, *, shown: answers.Shown | None = None, problem: Problem | None = None) -> Reply:
    form = asked.form
    notices = [
        f"The address has {checks.shown(key)}, which this form does not take, so it was left out."
        for key in asked.unknown[:_MOST_UNKNOWN_KEYS]
    ]
    return page(
        "task",
        problem.status if problem else 200,
        task=asked.task,
        form=form,
        here=asked.here,
        addresses=[f"./{asked.task.path}?{encoded([*_marks(asked.task, each).items()])}" for each in asked.task.forms],
        groups=forms.groups(form.fields, asked.pairs, [*form.example, *_given_sizes(asked)]),
        before=encoded(asked.pairs) if shown and "t" in form.fields else "",
        notices=notices,
        shown=shown,
        problem=problem,
    )


def _marks(task: tasks.Task, form: tasks.Form) -> Mapping[str, str]:
    """The table of the default dataset needs no mark, unless its form is blank: that would be the sheet's."""
    return form.marks or ({"dataset": "critical_values"} if task is tasks.TABLE else {})


def _given_sizes(asked: Asked) -> list[str]:
    return [key for key, _ in asked.pairs if key in ("arms", "trials")]
