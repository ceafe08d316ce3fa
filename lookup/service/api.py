"""The API's answers: what the command prints with --json, or a document."""

import json
from collections.abc import Sequence
from typing import Any

from lookup import presentation
from lookup.commands.grids import check_table_format
from lookup.groups.questions import Question
from lookup.printing.document import Part
from lookup.printing.formats import FORMATS, IMAGE_TYPES, check_format
from lookup.results import Plottable
from lookup.service.calls import CALLS, Call, Pairs
from lookup.service.uploads import UNNAMED, Body, Form, check_size, form_of, named
from lookup.service.work import LONGEST_HEADER, Refusal, Reply, RequestContext

JSON = "application/json"
WARNINGS = "Exactcrit-Warnings"
MEDIA_TYPES = {name: each.media_type for name, each in FORMATS.items()} | IMAGE_TYPES
TEXTS = {"", *(name for name, each in FORMATS.items() if not each.is_binary)}
_LONGEST_WARNING = 600  # bytes


def answer(context: RequestContext, words: str, query: Pairs, body: Body | None = None) -> Reply:
    call = CALLS[words]
    form = Form([], {}) if body is None else form_of(body)
    for key in call.uploads if form.texts else ():
        if sent := form.take(key):  # without a file's name; it is the content all the same
            form.files.setdefault(key, named(UNNAMED, sent[-1]))
    kind, pairs = split_format(query + form.pairs())
    options = call.options(call.given(pairs), form.files)
    for file in form.files.values():
        check_size(file, context.limits)
    if words == "table":
        check_table_format(kind, options)
    try:
        reply = document(call, context.run(call, options), kind)
    except Question as question:
        reply = Reply(json.dumps({"error": str(question), "question": question.to_dict()}), JSON, 400)
    if not context.warnings:
        return reply
    return reply._replace(headers={**(reply.headers or {}), WARNINGS: _header(context.warnings)})


def split_format(pairs: Pairs) -> tuple[str, Pairs]:
    kind = dict(pairs).get("format", "")
    kind = kind and check_format(kind, also=tuple(IMAGE_TYPES))
    return kind, [pair for pair in pairs if pair[0] != "format"]


def document(
    call: Call, result: Any, kind: str, *, name: str = "", plot: str | None = None, appendix: Sequence[Part] = ()
) -> Reply:
    """A format that is asked for by name is a file to save, under `name` or else the command's."""
    if not kind:
        return Reply(result.render("json"), JSON)
    content: str | bytes
    if kind in IMAGE_TYPES:
        content = image(call, result, kind, plot)
        suffix = kind
    else:
        content = presentation.render(result, kind, appendix) if appendix else result.render(kind)
        suffix = FORMATS[kind].suffixes[0]
    saved = {"Content-Disposition": f'attachment; filename="{name or call.words.split()[-1]}.{suffix}"'}
    return Reply(content, MEDIA_TYPES[kind], headers=saved)


def image(call: Call, result: object, kind: str, plot: str | None = None) -> bytes:
    from lookup import plots

    if not isinstance(result, Plottable):
        raise Refusal(400, f"this answer of {call.words} has no plot")
    return plots.image(result, kind, plot)


def _header(warnings: list[str]) -> str:
    """Return as many warnings as fit, as a JSON list that ends by counting the others."""
    room = LONGEST_HEADER - len(json.dumps([_others(len(warnings))]))
    kept: list[str] = []
    for warning in map(_shortened, warnings):
        if len(json.dumps([*kept, warning])) > room:
            kept.append(_others(len(warnings) - len(kept)))
            break
        kept.append(warning)
    return json.dumps(kept)


def _shortened(warning: str) -> str:
    """JSON takes up to 12 bytes a character."""
    shown = warning[:_LONGEST_WARNING]
    while len(json.dumps(shown)) > _LONGEST_WARNING:
        shown = shown[:-10]
    return warning if shown == warning else f"{shown}..."


def _others(count: int) -> str:
    return f"and {count:,} more"


def refused(refusal: Refusal) -> Reply:
    return Reply(json.dumps({"error": refusal.reason}), JSON, refusal.status)
