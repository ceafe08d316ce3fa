"""A form's inputs, from a command's declared options, and the input that an error belongs to."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from lookup.service.calls import Field, FieldError, Pairs
from lookup.service.work import Refusal

# These stand in front, in this order and in plain words. Any other option is folded away under its own name.
_FRONT = {
    "dataset": "Constants",
    "n": "Subjects in each arm",
    "n0": "Subjects in the control",
    "k": "Number of arms",
    "domain": "SEND domain, for a zip",
    "by": "Columns that name a finding",
    "control": "Control group",
    "test": "Test",
    "alternative": "Direction",
    "alpha": "Significance level",
    "t": "Observed statistic, for its p-value",
    "counts": "Decisions in counts",
}


class Problem(NamedTuple):
    key: str  # of the input that it stands beside; empty for none
    message: str
    status: int = 400


class Input(NamedTuple):
    field: Field
    label: str
    value: str
    choices: Sequence[tuple[str, str]]  # value and text
    suggestions: Sequence[str]
    in_front: bool

    @property
    def hint(self) -> str:
        """A list shows its own choices, unless they end the sentence."""
        if self.choices and self.field.option.help[-1:] in ("", "."):
            return self.field.option.help
        return self.field.help.replace("; repeatable", "; one a line")


def inputs(fields: Mapping[str, Field], pairs: Pairs, suggestions: Mapping[str, Sequence[str]]) -> list[Input]:
    found = []
    for key in dict.fromkeys([*(key for key in _FRONT if key in fields), *fields]):
        field, value = fields[key], "\n".join(text for name, text in pairs if name == key)
        label = _FRONT.get(key, key.replace("-", " ").capitalize() if key[2:] else key)
        found.append(Input(field, label, value, _choices(field, value), suggestions.get(key, ()), key in _FRONT))
    return found


def _choices(field: Field, value: str) -> list[tuple[str, str]]:
    """The default is the empty value, which keeps addresses and commands short."""
    if field.is_flag:
        return [("", "yes (default)"), ("false", "no")] if field.default else []
    if not field.option.choices or field.option.repeatable:
        return []
    others = [each for each in dict.fromkeys([*field.option.choices, value]) if each and each != field.default]
    default = f"{field.default} (default)" if isinstance(field.default, str) else "default"
    return [("", default), *((each, each) for each in others)]


def typed(fields: Mapping[str, Field], pairs: Pairs) -> Pairs:
    """As in the API: without the empty inputs, and with a pair for each line of a repeatable one."""
    return [
        (key, line.strip())
        for key, text in pairs
        for line in (text.splitlines() if key in fields and fields[key].option.repeatable else [text])
        if line.strip()
    ]


def problem_of(error: Exception, refusal: Refusal, keys: Iterable[str], files: Mapping[str, str]) -> Problem:
    """A message starts with its file, or else names its option: the one that it needs, or the first."""
    message = refusal.reason
    if isinstance(error, FieldError):
        return Problem(error.key, message)
    for key, name in files.items():
        if message.startswith(name):
            return Problem(key, message, refusal.status)
    cause = re.split("; choose from | takes ", message)[0]  # what follows lists every option
    places = {}
    for key in keys:
        if found := re.search(rf"(?:(needs )|(?<!\w)(?<!\w[-'])){key.replace('-', '[-_ ]')}(?![\w-])", cause):
            places[key] = not found[1], found.start()
    return Problem(min(places, key=places.__getitem__, default=""), message, refusal.status)
