"""The commands' messages in the form's words: a label for each flag or code name, and the field that is meant."""

import re
from collections.abc import Collection, Mapping

from lookup.service.calls import Field
from precompute.model.wording import plural

Fields = Mapping[str, Field]

_QUOTED = re.compile(r"""((?<!\w)'[^']*'(?!\w)|"[^"]*")""")  # users' own text, which stays as it is
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z0-9-]*)(?: [A-Z]{3,}[A-Z=,.]*)?")
_EXAMPLE_FLAG = re.compile(r"such as --[a-z0-9-]+ ")
_LIST_OF_CHOICES = re.compile(r"; choose from .*")
# After one of these, or at the start of a clause, a plain word such as "power" or "test" is an option's name.
_AS_SUBJECT = (
    r"(?:^|(?<=; )|(?<=: )|(?<=, )|(?<=unknown )){name}(?= must | is | has | lists | goes | needs | takes |:| -?\d| $)"
)
_AS_SUBJECT += r"|(?:(?<=needs )|(?<= or )){name}(?=[,;.]|$)"
_DESIGN = re.compile(r"\bn0 = (\d+), n = ([\d;]+), k = (\d+)")
_BEFORE_A_CHOICE = r"(?:(?<=\bgot )|(?<=\btake )|(?<=\bas )|(?<=\bfor )|(?<=\band )|(?<=\bwith ))"
_AFTER_A_CHOICE = r"(?=$|[;,.]| if | asks| needs)"
_ARTICLE = r"(?:\b(?P<article>the default |the |its )|--|\b)"
_CODE_NAMES = ("n", "n0", "k", "alpha", "beta", "rho", "df", "trials")  # never a word of the sentence


def sentence(message: str, fields: Fields, names: Collection[str] = ()) -> str:
    """Return a message as a sentence that names no flag and no code name. The user's `names` stay as they are."""
    pieces = _QUOTED.split(_EXAMPLE_FLAG.sub("such as ", message))
    pieces[::2] = [_in_words(piece, fields, names) for piece in pieces[::2]]
    return _as_a_sentence("".join(pieces), names)


def question(problem: str, fields: Fields, names: Collection[str]) -> str:
    """Return a question about a file as a sentence. It cites cells without quotes, and "alpha" may be one of them."""
    pieces = _QUOTED.split(problem)
    pieces[::2] = [without_flags(piece, fields) for piece in pieces[::2]]
    return _as_a_sentence("".join(pieces), names)


def _as_a_sentence(text: str, names: Collection[str]) -> str:
    starts_with_a_file = re.match(r"\S+\.\w", text)
    if not starts_with_a_file and not any(text.startswith(f"{name} ") for name in names):
        text = text[:1].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def note(text: str, fields: Fields) -> str:
    """Return a report's note with words for the choices that it names. Its groups and headings stay as they are."""
    for field in fields.values():
        text = _with_choices(text, field)
    return without_flags(text, fields)


def without_flags(text: str, fields: Fields) -> str:
    def label(found: re.Match[str]) -> str:
        field = fields.get(found[1])
        return _named(field) if field else found[1].replace("-", " ")

    return _FLAG.sub(label, text)


def _named(field: Field) -> str:
    return f"“{field.label.text}”"


def _in_words(text: str, fields: Fields, names: Collection[str]) -> str:
    text = _LIST_OF_CHOICES.sub(lambda found: _choices_in_words(found[0], fields), text)
    for field in fields.values():
        text = _with_bare_choices(_with_choices(text, field), field)
    text = without_flags(_DESIGN.sub(_design_in_words, text), fields)
    for field in fields.values():
        if field.name in names:
            continue
        name = f"(?:{re.escape(field.name)}|{re.escape(field.key)})"
        if field.name in _CODE_NAMES or "_" in field.name:
            pattern = rf"(?<![\w“/(-]){name}(?![\w”/)-]| ?[=+] )"
        else:
            pattern = _AS_SUBJECT.format(name=name)
        text = re.sub(pattern, _named(field), text)
    return text


def _with_choices(text: str, field: Field) -> str:
    """Put the words for "method sup", or for "procedure holm or hommel"."""
    values = sorted(field.option.choices, key=len, reverse=True)
    if not values:
        return text
    one = f"(?:{'|'.join(map(re.escape, values))})(?![\\w-])"

    def words(found: re.Match[str]) -> str:
        chosen = re.sub(one, lambda value: f"“{field.label.choice(value[0])}”", found["values"])
        return f"{found['article'] or 'the '}{found['option'].replace('alternative', 'direction')} {chosen}"

    option = rf"(?P<option>{field.key}(?:s| is|(?<=default {field.key}),)?)"
    between = rf"(?:, | or |, or | and (?={one} if ))"
    return re.sub(rf"{_ARTICLE}{option} (?P<values>{one}(?:{between}{one})*)", words, text)


def _with_bare_choices(text: str, field: Field) -> str:
    """Put the words for a choice that stands alone, as in "got two-sided"."""
    if not field.option.choices:
        return text
    one = f"(?:{'|'.join(map(re.escape, field.option.choices))})"
    return re.sub(_BEFORE_A_CHOICE + one + _AFTER_A_CHOICE, lambda value: f"“{field.label.choice(value[0])}”", text)


def _design_in_words(found: re.Match[str]) -> str:
    n0, n, k = found.groups()
    return f"a design with a control of {n0} and {plural(int(k), 'group')} of {n.replace(';', ', ')}"


def _choices_in_words(text: str, fields: Fields) -> str:
    """The list beside the message shows an option's choices. Any others, such as groups, are the user's own words."""
    listed = set(text.removeprefix("; choose from ").split(", "))
    if any(listed & set(field.option.choices) for field in fields.values()):
        return "; choose one from the list"
    return text


def field_of(message: str, fields: Fields) -> str:
    """Return the key of the field that a message is about: the one that it needs, or the first that it names."""
    cause = re.split("; choose from | takes ", message)[0]  # what follows lists every option
    places = {}
    for key in fields:
        if found := re.search(rf"(?:(needs )|(?<!\w)(?<!\w[-'])){key.replace('-', '[-_ ]')}(?![\w-])", cause):
            places[key] = (not found[1], found.start())
    return min(places, key=places.__getitem__, default="")


def flags_in(message: str, fields: Fields) -> list[Field]:
    """Return the fields that a message names as flags."""
    return [fields[key] for key in dict.fromkeys(_FLAG.findall(message)) if key in fields]
