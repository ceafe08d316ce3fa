"""A question about the data: the columns in doubt, and the options that would settle it."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from precompute.model import checks
from precompute.model.errors import InputError

_LISTS_OF_COLUMNS = ("by", "strata", "clusters")


@dataclass(frozen=True)
class Answer:
    """One way to settle a `Question`.

    Attributes
    ----------
    meaning : str
        A phrase like "for day 6 alone", which names no option.
    options : mapping
        The keywords of `analyze` to add to those already given.
    is_last_resort : bool
        Whether it overrules what the cells suggest. Such an answer is never taken for the likeliest.
    is_default : bool
        Whether it is what happens without an answer, with a warning. The likeliest command leaves it out, so that
        the warning stays.

    Examples
    --------
    >>> exactcrit.Answer("for the females alone", {"where": {"sex": "F"}}).arguments
    ['--where', 'sex=F']
    """

    meaning: str
    options: Mapping[str, Any]
    is_last_resort: bool = False
    is_default: bool = False

    def added_to(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options that were given, together with this answer's."""
        merged = dict(options)
        for name, value in self.options.items():
            before = merged.get(name)
            if name == "where" and before:
                merged[name] = _conditions_together(before, value)
            elif isinstance(before, Mapping):
                merged[name] = {**before, **value}
            elif name == "ignore" and before:
                merged[name] = [*_items(before), *value]
            else:
                merged[name] = value
        return merged

    @property
    def label(self) -> str:
        """The meaning as it stands on a button, or in a list."""
        return self.meaning[:1].upper() + self.meaning[1:]

    @property
    def arguments(self) -> list[str]:
        """The same options as words of the command line."""
        return [word for name, value in self.options.items() for word in _words(name, value)]

    @property
    def typed(self) -> str:
        return " ".join(map(quoted, self.arguments))

    def __str__(self) -> str:
        return f"{self.meaning}, give {self.typed}"


class Question(InputError):
    """The data can be read in more than one way. It is raised as an `InputError`.

    Attributes
    ----------
    problem : str
        What is in doubt, in words.
    columns : tuple of str
        The headings concerned.
    answers : tuple of Answer
        The ways to settle it, with the likeliest first.
    others : tuple of Question
        The questions that are still open after it, each after the first answer to the one before.
    command : str or None
        The whole command with those first answers, but for defaults. It is None if one of them is a last resort.

    Examples
    --------
    >>> table = {"dose": [0, 10], "affected": [2, 5], "N": [50, 50], "examined": [50, 6]}
    >>> try:
    ...     exactcrit.analyze("many-to-one", table)
    ... except exactcrit.Question as question:
    ...     print(question.columns)
    ('N', 'examined')
    """

    def __init__(
        self, problem: str, columns: Sequence[str], answers: Sequence[Answer], others: Sequence["Question"] = ()
    ) -> None:
        super().__init__(problem, columns, answers)
        self.problem = problem
        self.columns = tuple(columns)
        self.answers = tuple(answers)
        self.others = tuple(others)
        self.command: str | None = None

    @property
    def has_likeliest(self) -> bool:
        """Whether this question, and each of the others, has a first answer that may be suggested."""
        return all(each.answers and not each.answers[0].is_last_resort for each in (self, *self.others))

    def likeliest(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return these options with the first answer to this question and to each of the others, but for defaults."""
        merged = dict(options)
        for question in (self, *self.others):
            if question.answers and not question.answers[0].is_default:
                merged = question.answers[0].added_to(merged)
        return merged

    def __str__(self) -> str:
        text = "; ".join([self.problem, *map(str, self.answers)])
        for other in self.others:
            text += f". Then: {other}"
        if self.command:
            text += f". The likeliest command is: {self.command}"
        return text

    def to_dict(self) -> dict[str, Any]:
        answers = [
            {"meaning": each.meaning, "options": dict(each.options), "arguments": each.arguments}
            for each in self.answers
        ]
        return {
            "problem": self.problem,
            "columns": list(self.columns),
            "answers": answers,
            "others": [other.to_dict() for other in self.others],
            "command": self.command,
        }


def _words(name: str, value: object) -> Iterator[str]:
    flag = "--column" if name == "columns" else f"--{name.replace('_', '-')}"
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        for key, items in value.items():
            for item in _items(items):
                yield from (flag, f"{key}={item}")
    elif name in _LISTS_OF_COLUMNS:
        headings = [f'"{item}"' if "," in str(item) else str(item) for item in _items(value)]
        if headings:
            yield from (flag, ",".join(headings))
    else:
        for item in _items(value):
            yield from (flag, str(item))


def _items(value: object) -> list[Any]:
    items = None if isinstance(value, str) else checks.as_list(sorted(value) if isinstance(value, set) else value)
    return [value] if items is None else items


def _conditions_together(before: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """Values to leave out add up. Values to keep take the place of those that the column had."""
    merged = dict(before)
    for name, value in added.items():
        same = [key for key in merged if key.removesuffix("=").casefold() == name.casefold()]
        earlier = [item for key in same for item in _items(merged.pop(key))]
        merged[name] = [*earlier, *_items(value)] if name.endswith("!") and earlier else value
    return merged


def quoted(word: str) -> str:
    """Return it for a shell, with the two sides of a = quoted apart, which is easier to read."""
    parts = re.split("(!?=)", word, maxsplit=1)
    return "".join(part if part in ("", "=", "!=") else shlex.quote(part) for part in parts) or "''"
