"""The API's answers: what the command prints with --json, or a document."""

import json
from typing import Any

from lookup.groups.questions import Question
from lookup.printing.formats import FORMATS, IMAGE_TYPES, check_format
from lookup.results import Plottable
from lookup.service.calls import CALLS, Call, Pairs
from lookup.service.uploads import UNNAMED, Body, Form, check_size, form_of, named
from lookup.service.work import Refusal, Reply, RequestContext

JSON = "application/json"
WARNINGS = "Exactcrit-Warnings"
MEDIA_TYPES = {name: each.media_type for name, each in FORMATS.items()} | IMAGE_TYPES
TEXTS = {"", *(name for name, each in FORMATS.items() if not each.is_binary)}
_MOST_HEADER_BYTES = 6_000  # proxies and clients refuse much more


def answer(context: RequestContext, words: str, query: Pairs, body: Body | None = None) -> Reply:
    call, form = CALLS[words], Form([], {}) if body is None else form_of(body)
    for key in call.uploads if form.texts else ():
        if sent := form.take(key):  # without a file's name; it is the content all the same
            form.files.setdefault(key, named(UNNAMED, sent[-1]))
    kind, pairs = split_format(query + form.pairs())
    options = call.options(call.given(pairs), form.files)
    for file in form.files.values():
        check_size(file, context.limits)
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


def document(call: Call, result: Any, kind: str) -> Reply:
    """A format that is asked for by name is a file to save."""
    if not kind:
        return Reply(result.render("json"), JSON)
    content: str | bytes
    if kind in IMAGE_TYPES:
        content = image(call, result, kind)
        suffix = kind
    else:
        content = result.render(kind)
        suffix = FORMATS[kind].suffixes[0]
    saved = {"Content-Disposition": f'attachment; filename="{call.words.split()[-1]}.{suffix}"'}
    return Reply(content, MEDIA_TYPES[kind], headers=saved)


def image(call: Call, result: object, kind: str) -> bytes:
    from lookup import plots

    if not isinstance(result, Plottable):
        raise Refusal(400, f"this answer of {call.words} has no plot")
    return plots.image(result, kind)


def _header(warnings: list[str]) -> str:
    kept = [each[: _MOST_HEADER_BYTES // 12] for each in warnings[:20]]  # JSON takes up to 12 bytes a character
    while len(json.dumps(kept)) > _MOST_HEADER_BYTES and len(kept) > 1:
        kept.pop()
    return json.dumps(kept + [f"and {len(warnings) - len(kept):,} more"] * (len(kept) < len(warnings)))


def refused(refusal: Refusal) -> Reply:
    return Reply(json.dumps({"error": refusal.reason}), JSON, refusal.status)
