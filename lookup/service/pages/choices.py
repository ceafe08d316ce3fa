"""What the user chooses for a file on the page: an answer, a column's role, or to undo either."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from lookup.groups.questions import Answer, Question
from lookup.service.calls import Call, Pairs
from lookup.service.pages import forms, messages
from lookup.service.pages.forms import Button
from lookup.service.pages.preview import ROLE_WORDS, Preview

_LISTS_OF_COLUMNS = ("by", "clusters", "strata")
_ROLES_BY_OPTION = (*_LISTS_OF_COLUMNS, "time", "fatal", "ignore")  # the others are given by `column`
_AUTOMATIC = "automatic"


class Asking(NamedTuple):
    """A question, with a button for each answer."""

    text: str
    answers: list[Button]
    has_likeliest: bool


def questions(call: Call, question: Question, pairs: Pairs, file: str, headings: Sequence[str]) -> list[Asking]:
    """Return all the open questions. Each one's answers come on top of the first answer to the one before."""
    found = []
    for each in (question, *question.others):
        buttons = [Button(answer.label, _with_answer(call, pairs, answer, headings)) for answer in each.answers]
        has_likeliest = bool(buttons) and not each.answers[0].is_last_resort
        text = messages.question(each.problem.removeprefix(f"{file}: "), call.fields, headings)
        found.append(Asking(text, buttons, has_likeliest))
        if not buttons:
            break
        pairs = buttons[0].pairs
    return found


def _with_answer(call: Call, pairs: Pairs, answer: Answer, headings: Sequence[str]) -> Pairs:
    earlier = {}
    for key, texts in call.given(pairs).items():
        field = call.fields[key]
        if field.option.repeatable and field.name in answer.options:
            earlier[field.name] = field.option.parse(field.name, texts)
    merged = answer.added_to(earlier)
    if "by" in merged:
        merged["by"] = _nested(merged["by"], headings)
    added = list(_pairs(call, replace(answer, options=merged).arguments))
    return [pair for pair in pairs if pair[0] not in dict(added)] + added


def _pairs(call: Call, arguments: list[str]) -> Iterator[tuple[str, str]]:
    words = iter(arguments)
    for word in words:
        key = word.removeprefix("--")
        if key in call.fields and call.fields[key].is_flag:
            yield key, "true"
        else:
            yield key, next(words, "true")


def given_roles(pairs: Pairs) -> dict[str, str]:
    """Return the role that the options give to a column, by its heading."""
    roles: dict[str, str] = {}
    for key, text in pairs:
        if key in _LISTS_OF_COLUMNS:
            roles |= dict.fromkeys(_names(text), key)
        elif key in _ROLES_BY_OPTION:
            roles[text] = key
        elif key == "column":
            role, _, heading = text.partition("=")
            roles[heading.strip()] = role.strip()
    return roles


def _names(text: str) -> list[str]:
    return [name.strip() for name in next(csv.reader([" ".join(text.splitlines())]), [])]


def role_lists(call: Call, of_reader: Sequence[str], preview: Preview, pairs: Pairs) -> dict[str, Pairs]:
    """Return each column's list of roles, as values and words. The first is its present role, and changes nothing."""
    if not of_reader:
        return {}
    offered = [*of_reader, *(key for key in _ROLES_BY_OPTION if key in call.fields)]
    given = given_roles(pairs)
    lists = {}
    for heading in filter(None, preview.headings):
        role = given.get(heading)
        present = ROLE_WORDS.get(role, role) if role else preview.role(heading)
        items = [(f"={heading}", present or _AUTOMATIC)]
        if role:
            items.append((f"{_AUTOMATIC}={heading}", _AUTOMATIC))
        items += [(f"{each}={heading}", ROLE_WORDS.get(each, each)) for each in offered]
        lists[heading] = [item for place, item in enumerate(items) if not place or item[1] != present]
    return lists


def with_roles(pairs: Pairs, chosen: list[str]) -> Pairs:
    """`chosen` has ROLE=HEADING for each column, with no role for no change. It replaces what was said of either."""
    headings = [choice.partition("=")[2] for choice in chosen]
    for choice in chosen:
        role, _, heading = choice.partition("=")
        if not role:
            continue
        pairs = _without_role(pairs, heading)
        if role in _LISTS_OF_COLUMNS:
            names = [name for key, text in pairs if key == role for name in _names(text)]
            pairs = _with_list(pairs, role, _nested([*names, heading], headings))
        elif role == "ignore":
            pairs = [*pairs, (role, heading)]
        elif role in _ROLES_BY_OPTION:
            pairs = forms.with_values(pairs, {role: heading})
        elif role != _AUTOMATIC:
            pairs = [(key, text) for key, text in pairs if not (key == "column" and text.startswith(f"{role}="))]
            pairs.append(("column", choice))
    return pairs


def _without_role(pairs: Pairs, heading: str) -> Pairs:
    for option in _LISTS_OF_COLUMNS:
        names = [name for key, text in pairs if key == option for name in _names(text)]
        if heading in names:
            pairs = _with_list(pairs, option, [name for name in names if name != heading])
    return [pair for pair in pairs if heading not in given_roles([pair])]


def _with_list(pairs: Pairs, option: str, names: list[str]) -> Pairs:
    texts = Answer("", {option: names}).arguments[1::2] if names else []
    return [pair for pair in pairs if pair[0] != option] + [(option, text) for text in texts]


def _nested(by: list[str], headings: Sequence[str]) -> list[str]:
    """The last, which is new, goes before those to its right: a table has its outer columns first."""
    *old, new = by
    right = headings[headings.index(new) + 1 :] if new in headings else ()
    place = next((place for place, name in enumerate(old) if name in right), len(old))
    return [*old[:place], new, *old[place:]]


def in_force(call: Call, pairs: Pairs, keys: Sequence[str]) -> list[Button]:
    """Return each choice of these keys in words, with the options that are left once it is undone."""
    choices: dict[tuple[str, str], Pairs] = {}
    for key, text in pairs:
        if key in keys:  # the values that one column may have are one choice
            subject = text.partition("=")[0] if key == "where" else text
            choices.setdefault((key, subject), []).append((key, text))
    buttons = []
    for first, *others in choices.values():
        words = " or ".join([in_words(call, *first), *(text.partition("=")[2] for _, text in others)])
        buttons.append(Button(words, [pair for pair in pairs if pair not in (first, *others)]))
    return buttons


def in_words(call: Call, key: str, text: str) -> str:
    field = call.fields[key]
    if key == "column":
        role, _, heading = text.partition("=")
        return f"{heading or 'No column'}: {ROLE_WORDS.get(role, role)}"
    if key == "where":
        column, _, value = text.partition("=")
        if column.endswith("!"):
            return f"Without the rows where {column[:-1]} is {value}"
        return f"Only the rows where {column} is {value}"
    if field.is_flag:
        return field.label.text if text != "false" else f"{field.label.text}: no"
    return f"{field.label.text}: {field.label.choice(text) if field.choices else text}"
