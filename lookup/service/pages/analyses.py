"""The page that analyses a file. The server keeps no upload, so each page carries its data to the next."""

import re
from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import parse_qsl

from lookup.commands.analyses import ANALYSES
from lookup.groups import doubts
from lookup.groups.questions import Question
from lookup.labels import BREAKDOWN, READING, SHARED, STUDY, TEST
from lookup.readers.formats.sources import InMemory
from lookup.readers.options import ReadOptions
from lookup.service import api
from lookup.service.calls import CALLS, Call, FieldError, Pairs
from lookup.service.pages import answers, choices, forms, kinds, messages, page
from lookup.service.pages.forms import Button, Problem
from lookup.service.pages.preview import ROLE_WORDS, Preview, preview_of
from lookup.service.uploads import Body, Form, check_size, form_of, named
from lookup.service.work import Refusal, Reply, RequestContext
from precompute.model import checks
from precompute.model.errors import ExactcritError, InputError

_PASTED = "pasted.tsv"
_OF_THE_DATA = (STUDY, BREAKDOWN, READING)  # the groups of options that mean nothing until there is a file
_OF_OPENING = ("sheet", "encoding")
_OPPOSITES = {"greater": ("less", "Test for a decrease"), "less": ("greater", "Test for an increase")}
_COUNTS = [("Dose (mg/kg)", "affected", "examined"), ("0", "1", "20"), ("10", "3", "20"), ("50", "9", "20")]
# Two of the reader's refusals advise on commands, where the page has its own remedies.
_NO_HEADER = re.compile(r"no header with the columns (.*?)(?:; found|$)")
_SEND_STUDY = "is a SEND study, and not one table"

Files = dict[str, InMemory]


class Offer(NamedTuple):
    """A doubt whether the user asked for what the data need, and the button that asks for that."""

    heading: str
    reason: str
    button: Button


@dataclass
class Step:
    """What a request asks, and then what comes of it."""

    analysis: str
    pairs: Pairs
    files: Files = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    shown: answers.Shown | None = None
    question: Question | None = None
    problem: Problem | None = None
    preview: Preview | None = None
    offer: Offer | None = None

    @property
    def call(self) -> Call:
        return _call(self.analysis)


def _call(analysis: str) -> Call:
    return CALLS[f"analyze {analysis}"]


def _analysis(name: str) -> str:
    return checks.choice("analysis", name or next(iter(ANALYSES)), tuple(ANALYSES))


def blank(_: RequestContext, query: Pairs) -> Reply:
    """With `carried` in the address it has all the fields, for a page that holds a file and changes its analysis."""
    analysis = _analysis(dict(query).get("analysis", ""))
    pairs = [pair for pair in query if pair[0] in _call(analysis).fields]
    return _page(Step(analysis, pairs), has_file="carried" in dict(query))


def analysed(context: RequestContext, body: Body) -> Reply:
    step = _asked(form_of(body))
    call = step.call
    kind, step.pairs = api.split_format(step.pairs)
    result = None
    try:
        _check(context, step.files)
        given = call.given(forms.as_command(call.fields, step.pairs))
        with doubts.asking():
            result = context.run(call, call.options(given, step.files))
        plot = _plot_kind(result)
        if kind:
            name = answers.file_name(result, PurePosixPath(step.files["file"].name).stem)
            return api.document(call, result, kind, name=name, plot=plot)
        command = call.command(given, {key: file.name for key, file in step.files.items()})
        warnings = [_without_file(text, step.files) for text in context.warnings]
        drawn = answers.drawn(call, result, plot)
        step.shown = answers.shown(result, call.fields, step.pairs, command=command, warnings=warnings, plot=drawn)
    except Question as question:
        step.question = question
        step.preview = _preview(step, None)
        if not question.answers and _NO_HEADER.search(question.problem):
            step.question = None
            step.problem = _problem(step, question)
        step.offer = _other_analysis(step)
    except (ExactcritError, Refusal) as error:
        step.preview = _preview(step, None)
        step.problem = _problem(step, error)
        if _NO_HEADER.search(str(error)):
            step.offer = _other_analysis(step)
    else:
        step.preview = _preview(step, result)
        step.offer = _other_direction(step, result)
    return _page(step, has_file="file" in step.files)


def _other_analysis(step: Step) -> Offer | None:
    """Once the user has said how the columns are to be read, the kind of the data is no longer in doubt."""
    fields = step.call.fields
    chosen = {key: text for key, text in step.pairs if key in fields and fields[key].label.group in _OF_THE_DATA}
    if "file" not in step.files or chosen.keys() - _OF_OPENING:
        return None
    kind = kinds.better_kind(step.analysis, step.files["file"], chosen, step.question)
    if kind is None:
        return None
    reason = f"The file seems to hold {kind.data}, which “{_analyses_in_words()[step.analysis]}” does not take."
    return Offer("Is this the right analysis?", reason, _button_for(kind, step.pairs))


def _other_direction(step: Step, result: object) -> Offer | None:
    """A NOEC is sought in one direction, and its user may never have chosen it."""
    verdict = getattr(result, "verdict", None)
    tested = getattr(result, "alternative", "")
    if verdict is None or not verdict.wrong_way or tested not in _OPPOSITES:
        return None
    other, text = _OPPOSITES[tested]
    pairs = [("analysis", step.analysis), *forms.with_values(step.pairs, {"alternative": other})]
    reason = "The data move against the direction that was tested. Test the one that your protocol names."
    return Offer("Is this the right direction?", reason, Button(text, pairs))


def _button_for(kind: kinds.Kind, pairs: Pairs) -> Button:
    """The level, the direction and the sheet go along to the other analysis, if it takes them as they are."""
    fields = _call(kind.analysis).fields
    kept = [(key, text) for key, text in pairs if key in ("alpha", "alternative", *_OF_OPENING) and key in fields]
    kept = [(key, text) for key, text in kept if not fields[key].choices or text in fields[key].choices]
    return Button(kind.offer, [("analysis", kind.analysis), *kept])


def _plot_kind(result: object) -> str | None:
    """A test of rates is drawn as its data. Its own first plot compares the methods."""
    is_plain = type(result).__name__ in ("ManyToOne", "Trend") and getattr(result, "margin", None) is None
    return "incidence" if is_plain else None


def _preview(step: Step, result: object) -> Preview | None:
    if "file" not in step.files:
        return None
    values = dict(step.pairs)
    how = ReadOptions(sheet=values.get("sheet"), encoding=values.get("encoding"), range=values.get("range") or None)
    doubtful = step.question.columns if step.question else ()
    return preview_of(step.files["file"], how, getattr(result, "reading", None), doubtful)


def _without_file(message: str, files: Files) -> str:
    for file in files.values():
        message = message.removeprefix(f"{file.name}: ")
    return message


def _problem(step: Step, error: Exception) -> Problem:
    """A message that starts with a file stands beside it. Each remedy that it names gets a button, if one can do it."""
    fields = step.call.fields
    problem = forms.problem_of(error, fields, step.pairs)
    if isinstance(error, FieldError):
        return problem._replace(key=error.key)
    for key, file in step.files.items():
        if problem.message.startswith(file.name):
            problem = problem._replace(key=key)
    if layouts := _NO_HEADER.search(str(error)):
        needed = re.sub(r"\w+", lambda role: ROLE_WORDS.get(role[0], role[0]), layouts[1])
        advice = "Choose another analysis, or give each column its role in the list under its heading."
        return Problem("analysis", f"This analysis needs the columns {needed}. {advice}")
    if _SEND_STUDY in str(error):
        whole = Button("Analyse it as a whole study", [("analysis", "study")])
        return Problem("analysis", "This file is a SEND study, and not one table.", buttons=[whole])
    buttons = []
    for named_field in messages.flags_in(str(error), fields):
        if named_field.is_flag:
            values = ["true"]
        elif named_field.key == "sheet" and step.preview:
            values = step.preview.sheets
        else:
            values = list(named_field.option.choices) if named_field.key == "domain" else []
        for value in values:
            pairs = forms.with_values(step.pairs, {named_field.key: value})
            if set(pairs) != set(step.pairs):
                buttons.append(Button(choices.in_words(step.call, named_field.key, value), pairs))
    return problem._replace(buttons=buttons)


def _asked(form: Form) -> Step:
    """A button says all that it asks, of the data that were shown, whatever was typed since."""
    files = {key: _carried(form, key) for key in form.words("carried")}
    if form.text("example"):  # which suits the first analysis, whichever was chosen
        cells = "\n".join("\t".join(row) for row in _COUNTS)
        return Step(_analysis(""), [], {"file": InMemory(_PASTED, cells.encode())})
    answered = _answered(form)
    if button := form.text("button") or answered:
        pairs = parse_qsl(button)
        analysis = _analysis(dict(pairs).get("analysis", ""))
        return Step(analysis, [pair for pair in pairs if pair[0] != "analysis"], files)
    analysis = _analysis(form.text("analysis"))
    call = _call(analysis)
    new = _new_files(form, files.get("file"))
    removed = form.words("remove")
    roles = form.words("role")
    before = forms.filled(call.fields, parse_qsl(form.text("before")))
    step = Step(analysis, forms.filled(call.fields, form.pairs()))
    _leave_out_foreign_options(step)
    if "file" in new and "file" in files:
        files = {}
        _start_afresh(step, before)
    else:
        step.pairs = _with_newer_control(choices.with_roles(step.pairs, roles), before)
    files = {key: file for key, file in files.items() if key not in removed} | new
    step.files = {key: file for key, file in files.items() if key in call.uploads}
    return step


def _answered(form: Form) -> str:
    """Return the options of the answers to several questions. They hold up to the first that is not the likeliest."""
    is_sent = form.text("answered")
    found = ""
    is_settled = False
    for number in count():
        place, _, options = form.text(f"answer-{number}").partition(":")
        if not options:
            break
        if not is_settled:
            found = options
        is_settled = is_settled or place != "0"
    form.texts[:] = [pair for pair in form.texts if not pair[0].startswith("answer-")]
    return found if is_sent else ""


def _new_files(form: Form, old: InMemory | None) -> Files:
    cells = form.text("cells")
    is_unchanged = old is not None and old.content.decode(errors="replace").splitlines() == cells.splitlines()
    if cells.strip() and not is_unchanged:
        return {"file": InMemory(_PASTED, cells.encode())} | form.files
    return form.files


def _leave_out_foreign_options(step: Step) -> None:
    """Without the script, a form whose analysis was changed still has the fields of the old one."""
    foreign = [key for key, _ in step.pairs if step.call.key_of(key) is None]
    step.pairs = [pair for pair in step.pairs if pair[0] not in foreign]
    for key in dict.fromkeys(foreign):
        step.notices.append(f"This analysis does not take {checks.shown(key)}, so it was left out.")


def _start_afresh(step: Step, before: Pairs) -> None:
    """Drop what was chosen for the last file, but for the level and the direction, which are in plain sight."""
    fields = step.call.fields
    old = [pair for pair in step.pairs if pair in before and pair[0] in fields and fields[pair[0]].label.group != TEST]
    step.pairs = [pair for pair in step.pairs if pair not in old]
    if old:
        dropped = "; ".join(choices.in_words(step.call, *pair) for pair in old)
        step.notices.append(f"These are new data, so your choices for the last were dropped. They were: {dropped}.")


def _with_newer_control(pairs: Pairs, before: Pairs) -> Pairs:
    """Naming the control and pooling the controls exclude each other, so the later choice holds."""
    both = [pair for pair in pairs if pair[0] in ("control", "pool-controls")]
    older = [pair for pair in both if pair in before]
    if len(both) == 2 and len(older) == 1:
        return [pair for pair in pairs if pair not in older]
    return pairs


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


def _analyses_in_words() -> dict[str, str]:
    """An analysis without words of its own is offered by the first sentence of its summary."""
    words = SHARED["analysis"].words
    return {name: words.get(name) or re.split(r"\.(?: |$)", each.summary)[0] for name, each in ANALYSES.items()}


def _page(step: Step, *, has_file: bool) -> Reply:
    call = step.call
    preview = step.preview
    data = step.files.get("file")
    of_the_data = [key for key, each in call.fields.items() if each.label.group in _OF_THE_DATA]
    hidden = [key for key in of_the_data if not (has_file or key in dict(step.pairs) or call.fields[key].is_required)]
    fields = {key: each for key, each in call.fields.items() if key not in hidden}

    def posting(buttons: Sequence[Button]) -> list[Button]:
        return [Button(text, [("analysis", step.analysis), *pairs]) for text, pairs in buttons]

    questions = []
    if step.question and data:
        asked = choices.questions(call, step.question, step.pairs, data.name, preview.headings if preview else ())
        questions = [each._replace(answers=posting(each.answers)) for each in asked]
    if step.offer:  # the likeliest answers for the wrong kind of data would give a senseless result
        questions = [each._replace(has_likeliest=False) for each in questions]
    if step.shown:
        step.shown.downloads = posting(step.shown.downloads)
    problem = step.problem and step.problem._replace(buttons=posting(step.problem.buttons))
    return page(
        "analysis",
        problem.status if problem else 200,
        analysis=step.analysis,
        analyses=_analyses_in_words(),
        example=_COUNTS,
        groups=forms.groups(fields, step.pairs, suggestions=_suggestions(call, preview)),
        further_files={key: each for key, each in call.uploads.items() if key != "file"},
        carried={key: (file.name, b64encode(file.content).decode()) for key, file in step.files.items()},
        cells=data.content.decode(errors="replace") if data and data.name == _PASTED else "",
        before=forms.encoded(step.pairs),
        notices=step.notices,
        questions=questions,
        offer=step.offer,
        doubtful=step.question.columns if step.question else (),
        in_force=posting(choices.in_force(call, step.pairs, of_the_data)) if data else [],
        roles=choices.role_lists(call, data.roles, preview, step.pairs) if data and preview else {},
        problem=problem,
        preview=preview,
        shown=step.shown,
    )


def _suggestions(call: Call, preview: Preview | None) -> dict[str, Sequence[str]]:
    if preview is None:
        return {}
    columns = {key: preview.headings for key, each in call.fields.items() if each.option.metavar == "COLUMN"}
    return {**columns, "sheet": preview.sheets, "control": preview.reading.order if preview.reading else ()}
