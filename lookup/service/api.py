"""The API's answers: what the command prints with --json, or a document."""

import json
from typing import Any

from lookup.groups.questions import Question
from lookup.printing import FORMATS, formats
from lookup.printing.json_text import to_json
from lookup.service.calls import CALLS, Call, Pairs
from lookup.service.uploads import UNNAMED, Body, Form, check_size, form_of, named
from lookup.service.work import Bench, Refusal, Reply
from precompute.model import checks

JSON = "application/json"
WARNINGS = "Exactcrit-Warnings"
KINDS = {  # a format's media type and suffix
    "json": (JSON, "json"),
    "terminal": ("text/plain", "txt"),
    "markdown": ("text/markdown", "md"),
    "csv": ("text/csv", "csv"),
    "latex": ("text/x-tex", "tex"),
    "html": ("text/html", "html"),
    "pdf": ("application/pdf", "pdf"),
    "word": ("application/vnd.openxmlformats-officedocument.wordprocessingml.document", "docx"),
    "png": ("image/png", "png"),
    "svg": ("image/svg+xml", "svg"),
}
IMAGES = ("png", "svg")
TEXTS = frozenset(("", "json", *FORMATS)) - {*formats.BINARY_FORMATS}
_MOST_HEADER_BYTES = 6_000  # proxies and clients refuse much more


def answer(bench: Bench, words: str, query: Pairs, body: Body | None = None) -> Reply:
    call, form = CALLS[words], Form([], {}) if body is None else form_of(body)
    for key in call.uploads if form.texts else ():
        if sent := form.take(key):  # without a file's name; it is the content all the same
            form.files.setdefault(key, named(UNNAMED, sent[-1]))
    kind, pairs = split_format(query + form.pairs())
    options = call.options(call.given(pairs), form.files)
    for file in form.files.values():
        check_size(file, bench.limits)
    try:
        reply = document(call, bench.run(call, options), kind)
    except Question as question:
        reply = Reply(json.dumps({"error": str(question), "question": question.to_dict()}), JSON, 400)
    if not bench.warnings:
        return reply
    return reply._replace(headers={**(reply.headers or {}), WARNINGS: _header(bench.warnings)})


def split_format(pairs: Pairs) -> tuple[str, Pairs]:
    kind = dict(pairs).get("format", "")
    kind = kind and checks.choice("format", "word" if kind == "docx" else kind, tuple(KINDS))
    return kind, [pair for pair in pairs if pair[0] != "format"]


def document(call: Call, result: Any, kind: str) -> Reply:
    """A format that is asked for by name is a file to save."""
    content: str | bytes
    if kind in ("", "json"):
        content = to_json(result.to_dict()) + "\n"
    elif kind in IMAGES:
        content = image(call, result, kind)
    else:
        content = formats.render(result, kind)
    media_type, suffix = KINDS[kind or "json"]
    saved = {"Content-Disposition": f'attachment; filename="{call.words.split()[-1]}.{suffix}"'}
    return Reply(content, media_type, headers=saved if kind else None)


def image(call: Call, result: object, kind: str) -> bytes:
    from lookup import plots
    from lookup.plottable import Plottable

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
