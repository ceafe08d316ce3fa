"""The page that analyses a file. The server keeps no upload, so each page carries its data to the next."""

from base64 import b64decode, b64encode
from typing import Any
from urllib.parse import parse_qsl, urlencode

from lookup.commands.analyses import ANALYSES
from lookup.groups import doubts
from lookup.groups.questions import Question
from lookup.printing.formats import IMAGE_TYPES
from lookup.readers.formats.sources import InMemory
from lookup.readers.options import ReadOptions
from lookup.results import Plottable
from lookup.service import api
from lookup.service.calls import CALLS, Call, FieldError, Pairs
from lookup.service.pages import DOWNLOADS, choices, forms, page, report
from lookup.service.pages.preview import Preview, preview_of
from lookup.service.uploads import Body, Form, check_size, form_of, named
from lookup.service.work import Refusal, Reply, RequestContext, refusal_of
from precompute.model import checks
from precompute.model.errors import ExactcritError, InputError

_PASTED = "pasted.tsv"

Files = dict[str, InMemory]


def blank(_: RequestContext, query: Pairs) -> Reply:
    call = _call(dict(query).get("analysis", ""))
    return _page(call, [pair for pair in query if pair[0] in call.fields], {})


def analysed(context: RequestContext, body: Body) -> Reply:
    call, pairs, files = _asked(form_of(body))
    kind, pairs = api.split_format(pairs)
    names = {key: file.name for key, file in files.items()}
    shown: dict[str, Any] = {}
    result = question = problem = None
    try:
        _check(context, files)
        given = call.given(pairs)
        with doubts.asking():
            result = context.run(call, call.options(given, files))
        if kind:
            return api.document(call, result, kind)
        shown = {"report": report(result), "command": call.command(given, names), **_figure(call, result)}
        kinds = DOWNLOADS | {each: f"{each.upper()} plot" for each in IMAGE_TYPES if "plot" in shown}
        shown["downloads"] = {text: _button(call, [*pairs, ("format", each)]) for each, text in kinds.items()}
    except Question as asked:
        question = asked
    except (ExactcritError, Refusal) as error:
        problem = forms.problem_of(error, refusal_of(error), [*call.fields, *call.uploads], names)
    shown |= {"warnings": list(context.warnings), "doubtful": question.columns if question else ()}
    how = ReadOptions(sheet=dict(pairs).get("sheet"), encoding=dict(pairs).get("encoding"))
    reading = getattr(result, "reading", None)
    preview = preview_of(files["file"], how, reading, shown["doubtful"]) if "file" in files else None
    if question:
        offered = choices.answers(call, question, pairs, preview.headings if preview else ())
        shown |= {"question": question.problem, "answers": [(text, _button(call, to)) for text, to in offered]}
    return _page(call, pairs, files, problem, preview, **shown)


def _call(name: str) -> Call:
    return CALLS[f"analyze {checks.choice('analysis', name or next(iter(ANALYSES)), tuple(ANALYSES))}"]


def _button(call: Call, pairs: Pairs) -> str:
    return urlencode([("analysis", call.words.split()[1]), *pairs])


def _asked(form: Form) -> tuple[Call, Pairs, Files]:
    """A button of the result says all that it asks, of the data that were shown, whatever was typed since."""
    button, cells, removed = form.text("button"), form.text("cells"), form.words("remove")
    files = {key: _carried(form, key) for key in form.words("carried")}
    if button:
        (_, name), *pairs = parse_qsl(button) or [("", "")]
        return _call(name), pairs, files
    call, roles = _call(form.text("analysis")), form.words("role")
    new = ({"file": InMemory(_PASTED, cells.encode())} if cells.strip() else {}) | form.files
    pairs = forms.typed(call.fields, form.pairs())
    if "file" not in form.files:  # the roles were chosen for the columns that were shown
        pairs = choices.with_roles(pairs, roles)
    files = {key: file for key, file in (files | new).items() if key not in removed or key in new}
    return call, pairs, {key: file for key, file in files.items() if key in call.uploads}


def _carried(form: Form, key: str) -> InMemory:
    try:
        return named(form.text(f"{key}-name"), b64decode(form.text(f"{key}-content"), validate=True))
    except ValueError:
        raise InputError("the page's copy of the data is damaged; choose the file again") from None


def _check(context: RequestContext, files: Files) -> None:
    """A file that fails is taken out, so that it is neither read for a preview nor carried along."""
    failures = []
    for key, file in list(files.items()):
        try:
            check_size(file, context.limits)
        except (InputError, Refusal) as error:
            failures.append(error)
            del files[key]
    if failures:
        raise failures[0]
    if "file" not in files:
        raise FieldError("file", "Choose a file, or paste its cells.")


def _figure(call: Call, result: object) -> dict[str, str]:
    """A report stands without its plot."""
    if not isinstance(result, Plottable):
        return {}
    try:
        return {"plot": b64encode(api.image(call, result, "png")).decode()}
    except ExactcritError as error:
        return {"no_plot": refusal_of(error).reason}


def _page(
    call: Call,
    pairs: Pairs,
    files: Files,
    problem: forms.Problem | None = None,
    preview: Preview | None = None,
    **shown: Any,
) -> Reply:
    suggestions: dict[str, Any] = {}
    if preview:
        suggestions = {key: preview.headings for key, each in call.fields.items() if "COLUMN" in each.option.metavar}
        suggestions |= {"sheet": preview.sheets, "control": preview.reading.order if preview.reading else ()}
    data = files.get("file")
    return page(
        "analysis",
        problem.status if problem else 200,
        call=call,
        analyses=ANALYSES,
        inputs=forms.inputs(call.fields, pairs, suggestions),
        carried={key: (file.name, b64encode(file.content).decode()) for key, file in files.items()},
        cells=data.content.decode(errors="replace") if data and data.name == _PASTED else "",
        roles=choices.roles(call, data.roles if data else ()),
        problem=problem,
        preview=preview,
        shown=shown,
    )
