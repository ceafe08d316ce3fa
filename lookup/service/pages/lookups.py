"""The pages whose address says all: a lookup, and a table."""

from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlencode

from lookup.printing.figures import rounded_up
from lookup.readers.options import FILE_OPTIONS
from lookup.reports import describe
from lookup.service.calls import CALLS, Call, Field, FieldError, Pairs
from lookup.service.pages import DOWNLOADS, forms, page, report
from lookup.service.work import LONGEST_HEADER, Reply, RequestContext, refusal_of
from precompute.model.errors import InputError

_CRITICAL, _PVALUE, _TABLE = CALLS["critical"], CALLS["pvalue"], CALLS["table"]
_LOOKUP = {key: each for key, each in (_CRITICAL.fields | _PVALUE.fields).items() if each.name not in FILE_OPTIONS}
_CHOICES = {key: each.option.choices for key, each in _LOOKUP.items()}  # a table takes lists of these

Shown = dict[str, Any]


def lookup(context: RequestContext, query: Pairs) -> Reply:
    return _page("lookup", "./", _LOOKUP, query, lambda pairs: _looked_up(context, pairs))


def table(context: RequestContext, query: Pairs) -> Reply:
    return _page("table", "./table", _TABLE.fields, query, lambda pairs: _shown(context, _TABLE, pairs))


def _page(name: str, path: str, fields: Mapping[str, Field], query: Pairs, show: Callable[[Pairs], Shown]) -> Reply:
    pairs, shown, problem = forms.typed(fields, query), None, None
    address = f"{path}?{_encoded(pairs)}"
    if pairs and pairs != query and len(address) <= LONGEST_HEADER:
        return Reply("", "text/plain", 303, {"Location": address})
    try:
        shown = show(pairs) if query else None
    except InputError as error:
        problem = forms.problem_of(error, refusal_of(error), fields, {})
    inputs = forms.inputs(fields, pairs, _CHOICES)
    values: dict[str, Any] = {"inputs": inputs, "shown": shown, "problem": problem, "downloads": DOWNLOADS}
    return page(name, problem.status if problem else 200, **values)


def _shown(context: RequestContext, call: Call, pairs: Pairs) -> Shown:
    given = call.given(pairs)
    result = context.run(call, call.options(given, {}))
    address = f".{call.address}?{_encoded(pairs)}"
    shown = {"result": result, "report": report(result), "address": address, "command": call.command(given, {})}
    return shown | {"warnings": context.warnings}


def _looked_up(context: RequestContext, pairs: Pairs) -> Shown:
    """A p-value comes with the rule of the same test, if the design is small enough to have one."""

    def only_for(call: Call) -> Pairs:
        return [(key, text) for key, text in pairs if key in call.fields or key not in _LOOKUP]

    pvalue = None if only_for(_CRITICAL) == pairs else _shown(context, _PVALUE, only_for(_PVALUE))
    if pvalue:
        pvalue["rounded"] = rounded_up(pvalue["result"].pvalue)
    try:
        rule = _shown(context, _CRITICAL, only_for(_CRITICAL))
    except InputError as error:
        if pvalue is None or isinstance(error, FieldError):
            raise
        return {"pvalue": pvalue, "rule": None, "no_rule": str(error)}
    rule["sentence"] = describe(rule["result"]).conclusion
    return {"pvalue": pvalue, "rule": rule, "in_counts": _in_counts(only_for(_CRITICAL))}


def _in_counts(pairs: Pairs) -> str:
    """The address of a lookup's table of decisions. There, n with commas would be several designs."""
    keyed = [("arms" if key == "n" and ("," in text or ";" in text) else key, text) for key, text in pairs]
    if "arms" in dict(keyed):
        keyed = [(key, text.replace(";", ",")) for key, text in keyed if key != "k"]
    margins = [("dataset", "margin_critical_values")] * ("margin" in dict(keyed))
    return f"./table?{_encoded([*margins, *keyed, ('counts', 'true')])}"


def _encoded(pairs: Pairs) -> str:
    return urlencode(pairs, safe=",:")
