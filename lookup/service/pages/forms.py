"""A form's inputs, from a command's declared options, and the way back from what was typed in them."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from lookup.labels import GROUPS, STUDY, TEST
from lookup.options import Need
from lookup.service.calls import Field, FieldError, Pairs
from lookup.service.pages import messages
from lookup.service.pages.messages import Fields
from lookup.service.pages.typed_numbers import Ambiguity, as_command_text
from lookup.service.work import refusal_of

_IN_FRONT = (STUDY, TEST)
_TICKED = ("true", "1", "yes", "on")
_DEFAULT_IN_HELP = re.compile(r" \(default [^)]*\)")

# It is met if one of these inputs has one of its values or, where none is listed, is filled in.
Condition = dict[str, list[str]]


class Button(NamedTuple):
    """It asks for all of these options, whatever was typed since the page was made."""

    text: str
    pairs: Pairs

    @property
    def query(self) -> str:
        return encoded(self.pairs)


class Problem(NamedTuple):
    key: str  # of the input that it stands beside; empty for none
    message: str
    status: int = 400
    buttons: Sequence[Button] = ()
    command: str = ""  # which would do what the server would not


class Input(NamedTuple):
    field: Field
    value: str
    hint: str
    choices: Sequence[tuple[str, str]]  # value and text
    suggestions: Sequence[str]
    needs: list[Condition]
    applies: bool

    @property
    def key(self) -> str:
        return self.field.key

    @property
    def is_box(self) -> bool:
        return self.field.is_flag and not self.choices

    @property
    def has_lines(self) -> bool:
        """The items of a positional option need no line each."""
        return self.field.option.repeatable and (not self.field.option.positional or "\n" in self.value)

    @property
    def is_ticked(self) -> bool:
        return self.value.lower() in _TICKED

    @property
    def default(self) -> str:
        """What an empty input stands for, if that is a number."""
        default = self.field.default
        return f"{default:g}" if isinstance(default, int | float) and not self.field.is_flag else ""

    @property
    def needs_json(self) -> str:
        return json.dumps(self.needs)

    @property
    def in_words(self) -> str:
        """Its value, for a list of the choices in force."""
        if self.is_box:
            return self.field.label.text
        value = dict(self.choices).get(self.value, self.value)
        return f"{self.field.label.text}: {', '.join(value.splitlines())}"


class Group(NamedTuple):
    heading: str
    inputs: list[Input]

    @property
    def is_in_front(self) -> bool:
        return self.heading in _IN_FRONT

    @property
    def in_force(self) -> list[Input]:
        return [each for each in self.inputs if each.value]


def groups(
    fields: Fields, pairs: Pairs, front: Collection[str] = (), suggestions: Mapping[str, Sequence[str]] | None = None
) -> list[Group]:
    """Return the inputs by group. Those of `front`, and those that are required, are never folded away."""
    values = {key: "\n".join(text for name, text in pairs if name == key) for key in fields}
    by_heading: dict[str, list[Input]] = {heading: [] for heading in GROUPS}
    first = [key for key in front if key in fields and fields[key].label.group != TEST]
    for key in dict.fromkeys([*first, *fields]):
        field = fields[key]
        heading = field.label.group
        if heading not in _IN_FRONT and (key in front or field.is_required):
            heading = STUDY
        needs = _needs(field, fields)
        # What was given stays in sight even where it has no effect, beside the warning that says so.
        applies = bool(values[key]) or all(_is_met(condition, values) for condition in needs)
        choices = _choices(field, values[key])
        offered = (suggestions or {}).get(key, ())
        value = "" if choices and values[key] == field.default else values[key]
        each = Input(field, value, _hint(field, fields), choices, offered, needs, applies)
        by_heading.setdefault(heading, []).append(each)
    return [Group(heading, inputs) for heading, inputs in by_heading.items() if inputs]


def _hint(field: Field, fields: Fields) -> str:
    if field.label.hint is not None:
        return field.label.hint
    if field.option.choices and not field.option.help.endswith("."):
        return ""  # the help only leads up to the choices
    text = _DEFAULT_IN_HELP.sub("", field.option.help).replace("; repeatable", "; one a line")
    return messages.without_flags(text, fields)


def _needs(field: Field, fields: Fields) -> list[Condition]:
    declared = list(field.option.needs)
    if field.label.shown_with:
        name, *values = field.label.shown_with
        declared.append(Need(name, tuple(values)))
    by_name = {each.name: each for each in fields.values()}
    conditions = []
    for need in declared:
        if need.option not in by_name:
            continue
        other = by_name[need.option]
        wanted = [str(value) for value in need.values]
        if other.default in need.values:
            wanted.append("")  # which is how a form sends a default
        condition = {other.key: wanted}
        if need.or_given in by_name:
            condition[by_name[need.or_given].key] = []
        conditions.append(condition)
    return conditions


def _is_met(condition: Condition, values: Mapping[str, str]) -> bool:
    return any(values[key] in wanted if wanted else values[key] for key, wanted in condition.items())


def _choices(field: Field, value: str) -> list[tuple[str, str]]:
    """The default is the empty value, which keeps addresses and commands short."""
    if field.is_flag:
        return [("", "Yes"), ("false", "No")] if field.default else []
    if not field.choices or field.option.repeatable:
        return []
    label = field.label
    first = ("", label.choice(field.default) if isinstance(field.default, str) else "Automatic")
    others = [each for each in dict.fromkeys([*field.choices, value]) if each and each != field.default]
    return [first, *((each, " and ".join(map(label.choice, each.split(",")))) for each in others)]


def filled(fields: Fields, pairs: Pairs) -> Pairs:
    """Return the pairs as the API has them: without empty inputs, and one for each line of a repeatable one."""
    found = []
    for key, text in pairs:
        is_repeatable = key in fields and fields[key].option.repeatable
        lines = text.splitlines() if is_repeatable else [text]
        found += [(key, line.strip()) for line in lines if line.strip()]
    return found


def as_command(fields: Fields, pairs: Pairs) -> Pairs:
    """Return the pairs with their numbers as the command takes them. Raises Ambiguity."""
    return [(key, as_command_text(fields[key], text) if key in fields else text) for key, text in pairs]


def with_values(pairs: Pairs, values: Mapping[str, str]) -> Pairs:
    """Return the pairs with these values in place of what their keys had. An empty value takes its key out."""
    return [pair for pair in pairs if pair[0] not in values] + [pair for pair in values.items() if pair[1]]


def problem_of(error: Exception, fields: Fields, pairs: Pairs) -> Problem:
    refusal = refusal_of(error)
    if isinstance(error, Ambiguity):
        buttons = [Button(text, with_values(pairs, values)) for text, values in error.readings]
        return Problem(error.key, refusal.reason, buttons=buttons)
    key = error.key if isinstance(error, FieldError) else messages.field_of(refusal.reason, fields)
    return Problem(key if key in fields else "", messages.sentence(refusal.reason, fields), refusal.status)


def encoded(pairs: Pairs) -> str:
    return urlencode(pairs, safe=",:/")
