"""The commands that are served, and their declared options as the parameters of a request."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from inspect import Parameter, cleandoc
from typing import Any, NamedTuple

from lookup import commands
from lookup.labels import Label
from lookup.options import Function, Option, missing, option_of, options_of
from precompute.model import checks
from precompute.model.errors import InputError

Pairs = list[tuple[str, str]]
Given = dict[str, list[str]]  # the texts of each option, by its key; a flag's is "true" or "false"

_WRITTEN = ("output", "export")  # the command line adds these to a command
_SWITCH = {
    **dict.fromkeys(("", "true", "1", "yes", "on"), "true"),
    **dict.fromkeys(("false", "0", "no", "off"), "false"),
}


class FieldError(InputError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Field(NamedTuple):
    name: str  # in Python
    key: str  # in a request, and after -- on the command line
    option: Option
    default: object

    @property
    def is_flag(self) -> bool:
        return self.option.kind == "flag"

    @property
    def is_required(self) -> bool:
        return self.default is Parameter.empty

    @property
    def help(self) -> str:
        return self.option.described(self.default)

    @property
    def label(self) -> Label:
        return self.option.label_as(self.name)

    @property
    def choices(self) -> Sequence[str]:
        """What a form offers. An option that checks its text itself names its choices in its own label."""
        own_words = self.option.label.words if self.option.label else ()
        return self.option.choices or tuple(own_words)


class Call:
    """`fields` are given as text. `uploads` take a file's content; no option that names a place takes any text."""

    def __init__(self, words: str, function: Function) -> None:
        self.words, self.function, self.summary = words, function, cleandoc(function.__doc__ or "")
        self.fields: dict[str, Field] = {}
        self.uploads: dict[str, Field] = {}
        self._spellings: dict[str, Field | None] = dict.fromkeys((*_WRITTEN, "store"))
        parameters = options_of(function)
        self.takes_store = "store" in parameters
        for name, parameter in parameters.items():
            option = option_of(parameter)
            assert option
            keys = [*(each.lstrip("-") for each in option.spellings), name.replace("_", "-")]
            field = Field(name, keys[0], option, parameter.default)
            is_place = option.kind in ("file", "place")
            self._spellings |= dict.fromkeys(keys, None if is_place else field)
            if not is_place:
                self.fields[field.key] = field
            elif option.kind == "file":
                self.uploads[field.key] = field

    @property
    def address(self) -> str:
        return f"/api/{self.words.replace(' ', '/')}"

    def given(self, pairs: Iterable[tuple[str, str]]) -> Given:
        """An empty value, as forms send it, is none."""
        given: Given = {}
        for key, text in pairs:
            field, text = self._field(key.replace("_", "-"), text.strip())
            if text:
                given.setdefault(field.key, []).append(text)
                if len(given[field.key]) > 1 and not field.option.repeatable:
                    raise FieldError(field.key, f"{field.key} is given more than once")
        return given

    def key_of(self, spelling: str) -> str | None:
        """Return the key of the field that has this among its spellings."""
        field = self._spellings.get(spelling.replace("_", "-"))
        return field.key if field else None

    def _field(self, key: str, text: str) -> tuple[Field, str]:
        if key not in self._spellings:
            if (negated := self._spellings.get(key.removeprefix("no-"))) and negated.is_flag:
                return negated, "false" if self._field(negated.key, text)[1] == "true" else "true"
            raise InputError(f"{self.words} has no option {checks.shown(key)}; choose from {', '.join(self.fields)}")
        if (field := self._spellings[key]) is None:
            advice = f"; upload the file as the form field {key}" * (key in self.uploads)
            raise InputError(f"the option {key} names a path, which a request cannot do{advice}")
        if field.is_flag and text.lower() not in _SWITCH:
            raise FieldError(field.key, f"{key} must be true or false, got {checks.shown(text)}")
        return field, _SWITCH[text.lower()] if field.is_flag else text

    def options(self, given: Given, files: Mapping[str, object]) -> dict[str, Any]:
        """The function's keywords."""
        options: dict[str, Any] = {}
        for key, texts in given.items():
            name, _, option, _ = self.fields[key]
            try:
                typed = texts if option.repeatable else texts[0]
                value = typed == "true" if option.kind == "flag" else option.parse(name, typed)
                options[name] = option.check(name, value)
            except InputError as error:
                raise FieldError(key, str(error)) from None
        for key, file in files.items():
            options[self.uploads[checks.choice("file field", key, tuple(self.uploads))].name] = file
        for key, field in self.uploads.items():
            if field.is_required and key not in files:
                raise FieldError(key, f"the data are missing: upload them as the form field {key}")
        for key, field in self.fields.items():
            if field.is_required and key not in given:
                raise FieldError(key, missing(key, field.option))
        return options

    def command(self, given: Given, files: Mapping[str, str]) -> str:
        """The command line that does the same, to files of these names."""
        words = ["exactcrit", *self.words.split()]
        for key, name in files.items():
            words += [f"--{key}"] * (not self.uploads[key].option.positional) + ["./" * name.startswith("-") + name]
        for key, texts in given.items():
            field = self.fields[key]
            if field.option.positional:
                words += (word for text in texts for word in text.split())
            elif not field.is_flag:
                words += (word for text in texts for word in (f"--{key}", text))
            elif (texts[0] == "true") != bool(field.default):
                words.append(f"--{'no-' * bool(field.default)}{key}")
        return shlex.join(words)


LOOKUPS = ("critical", "pvalue")
_FUNCTIONS: dict[str, Function] = {
    "compare": commands.compare.compare,
    "critical": commands.lookups.critical,
    "pvalue": commands.lookups.pvalue,
    "table": commands.grids.table,
    "power": commands.planning.power,
    "sample-size": commands.planning.sample_size,
    "paired-power": commands.planning.paired_power,
    "paired-sample-size": commands.planning.paired_sample_size,
    **{f"analyze {name}": analysis.command() for name, analysis in commands.analyses.ANALYSES.items()},
}
CALLS = {words: Call(words, function) for words, function in _FUNCTIONS.items()}
