"""Completes a public function's docstring from the declarations of its options, when its name is first used.

The docstring in the source describes the data under "Parameters", and leaves the options out. To say more about an
option in one call, it lists the bare name, and its sentences then follow those of the declaration.
"""

import re
import threading
from inspect import Parameter, Signature, cleandoc, isfunction, signature
from typing import Any, ForwardRef, NamedTuple, get_args

from lookup.options import STORE, Need, Option, option_of

_PARAMETERS = "Parameters\n----------\n"
_SECTION = re.compile(r"^(?=\w[\w ]*\n-{3,}$)", re.MULTILINE)
_LOCK = threading.Lock()


class _Entry(NamedTuple):
    """One parameter of a numpydoc docstring. `kind` is what follows the colon."""

    kind: str
    lines: list[str]


# Parameters that many calls share, and that are no options of a command.
_SHARED = {
    "groups": _Entry("sequence of str, optional", ["The names of the groups, in the order of the data."]),
    "control": _Entry(
        "str, optional",
        ["The control's name. The default is the first group, or in a mapping or Series one named like placebo."],
    ),
    "residual": _Entry(
        "(float, int), optional",
        [
            "The SD and the degrees of freedom of your own model, as with blocks, in place of the pooled ones.",
            "Each group's mean must have the variance SD² / n.",
        ],
    ),
    "progress": _Entry("bool", ["Whether to show the progress of long work, on standard error."]),
}
_STORE_KIND = "path, URL or Catalog, optional"
_PLAIN_TYPES = {bool: "bool", int: "int", float: "float", str: "str"}


class ReadableSignature(Signature):
    """Prints without the annotations, which hold each option's whole declaration."""

    def _bare(self) -> Any:
        return Signature([each.replace(annotation=Parameter.empty) for each in self.parameters.values()])

    def __str__(self) -> str:
        return str(self._bare())

    def format(self, **layout: Any) -> str:
        """Return what `help` shows from Python 3.13 on."""
        return str(self._bare().format(**layout))


def document(public: object) -> None:
    """Give a function its whole docstring and a readable signature, once. Anything else stays as it is."""
    if not isfunction(public):
        return
    with _LOCK:
        declared = signature(public)
        if isinstance(declared, ReadableSignature):
            return
        parameters = list(declared.parameters.values())
        public.__dict__["__signature__"] = ReadableSignature(parameters, return_annotation=declared.return_annotation)
        if public.__doc__:  # python -OO drops it
            public.__doc__ = _completed(cleandoc(public.__doc__), parameters)


def _completed(docstring: str, parameters: list[Parameter]) -> str:
    summary, *sections = _SECTION.split(docstring)
    written = {}
    if sections and sections[0].startswith(_PARAMETERS):
        written = _entries(sections.pop(0).removeprefix(_PARAMETERS))
    lines = []
    for parameter in parameters:
        name = str(Parameter(parameter.name, parameter.kind))  # with the stars of *args and **options
        entry = _entry(parameter, written.get(name, _Entry("", [])))
        lines.append(f"{name} : {entry.kind}{_default(parameter)}" if entry.kind else name)
        lines.extend(f"    {line}".rstrip() for line in entry.lines)
    return "".join([summary.rstrip(), "\n\n", _PARAMETERS, "\n".join(lines), "\n\n", *sections])


def _entries(section: str) -> dict[str, _Entry]:
    entries = {}
    lines: list[str] = []
    for line in section.rstrip().splitlines():
        if line and not line.startswith(" "):
            name, _, kind = line.partition(" : ")
            lines = []
            entries[name] = _Entry(kind, lines)
        else:
            lines.append(line.removeprefix("    "))
    return entries


def _entry(parameter: Parameter, written: _Entry) -> _Entry:
    option = option_of(parameter)
    if parameter.name == "store":
        return _Entry(written.kind or _STORE_KIND, [STORE.help, *written.lines])
    if option:
        return _Entry(written.kind or _kind(parameter, option), _option_lines(parameter.name, option, written.lines))
    if written.kind:
        return written
    return _SHARED.get(parameter.name, written)


def _kind(parameter: Parameter, option: Option) -> str:
    if option.choices:
        kind = "{" + ", ".join(map(repr, option.choices)) + "}"
    elif option.kind in ("file", "place"):
        kind = "str or path"
    elif option.repeatable:
        kind = "str or sequence of str"
    else:
        kind = _type_in_words(parameter.annotation.__origin__)
    if parameter.default is None or parameter.default == ():
        return f"{kind}, optional"
    return kind


def _type_in_words(annotation: Any) -> str:
    if annotation in _PLAIN_TYPES:
        return _PLAIN_TYPES[annotation]
    if isinstance(annotation, ForwardRef):  # it names a library that is not imported yet
        return annotation.__forward_arg__.removesuffix(" | None").replace(" | ", " or ")
    inner = [_type_in_words(each) for each in get_args(annotation) if each not in (type(None), ...)]
    words = " or ".join(dict.fromkeys(inner))
    if getattr(annotation, "__name__", "") in ("Sequence", "Iterable", "list", "tuple"):
        return f"sequence of {words}"
    return words or getattr(annotation, "__name__", str(annotation))


def _default(parameter: Parameter) -> str:
    if parameter.default in (Parameter.empty, None, ()):
        return ""
    return f", default {parameter.default!r}"


def _option_lines(name: str, option: Option, written: list[str]) -> list[str]:
    """Return what the option is, what this call adds, what it needs, and what each of its choices means."""
    needs = [_need_in_words(need) for need in option.needs]
    if not option.choices:
        return [option.help, *written, *needs]
    # The help may end with words that lead into a command's list of the choices. They are left out.
    whole_sentences = option.help[: option.help.rfind(".") + 1].splitlines()
    sentences = [*whole_sentences, *written, *needs]
    label = option.label_as(name)
    meanings = [f"- {each!r}: {label.words[each]}" for each in option.choices if each in label.words]
    if not meanings:
        return [f"{label.text}.", *sentences]
    listing = [f"{label.text}:", "", *meanings]
    if not sentences:
        return listing
    return [*listing, "", *sentences]


def _need_in_words(need: Need) -> str:
    values = " or ".join(map(repr, need.values))
    return f"It has an effect only with `{need.option}` {values}".rstrip() + "."
