"""What the user chooses on the page, an answer or a column's role, as options."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lookup.groups.questions import Answer, Question
from lookup.service.calls import Call, Pairs
from lookup.service.pages.preview import ROLE_WORDS

_OWN_OPTIONS = {"by": "finding", "ignore": "ignore it"}  # roles that --column does not give


def answers(call: Call, question: Question, pairs: Pairs, headings: Sequence[str]) -> Iterator[tuple[str, Pairs]]:
    """Each answer's meaning, and all the options once it is chosen."""
    options = {
        field.name: field.option.parse(field.name, texts)
        for key, texts in call.given(pairs).items()
        if (field := call.fields[key]).option.repeatable
    }
    for answer in question.answers:
        merged = answer.added_to({name: value for name, value in options.items() if name in answer.options})
        if "by" in merged:
            merged["by"] = _nested(merged["by"], headings)
        added = _pairs(call, replace(answer, options=merged).arguments)
        yield answer.meaning, [pair for pair in pairs if pair[0] not in dict(added)] + added


def _pairs(call: Call, arguments: list[str]) -> Pairs:
    words = iter(arguments)
    keys = (word.removeprefix("--") for word in words)
    return [(key, "true" if key in call.fields and call.fields[key].is_flag else next(words, "true")) for key in keys]


def roles(call: Call, of_reader: tuple[str, ...]) -> dict[str, str]:
    """Those that a column can be given, with their words."""
    own = {key: words for key, words in _OWN_OPTIONS.items() if key in call.fields}
    return {role: ROLE_WORDS.get(role, role) for role in of_reader} | own if of_reader else {}


def with_roles(pairs: Pairs, chosen: list[str]) -> Pairs:
    """`chosen` has ROLE=HEADING for each column, with no role for no change. It replaces what was said of either."""
    headings = [choice.partition("=")[2] for choice in chosen]
    for choice in (choice for choice in chosen if not choice.startswith("=")):
        role, _, heading = choice.partition("=")
        by = [name.strip() for key, text in pairs if key == "by" for name in next(csv.reader([text]))]
        by = [name for name in by if name != heading]
        pairs = [
            (key, text)
            for key, text in pairs
            if key != "by"
            and (key, text) != ("ignore", heading)
            and not (key == "column" and (text.startswith(f"{role}=") or text.partition("=")[2] == heading))
        ]
        by = _nested([*by, heading], headings) if role == "by" else by
        pairs += [("by", name) for name in Answer("", {"by": by}).arguments[1::2]]
        pairs += [] if role == "by" else [("ignore", heading) if role == "ignore" else ("column", choice)]
    return pairs


def _nested(by: list[str], headings: Sequence[str]) -> list[str]:
    """The last, which is new, goes before those to its right: a table has its outer columns first."""
    *old, new = by
    right = headings[headings.index(new) + 1 :] if new in headings else ()
    place = next((place for place, name in enumerate(old) if name in right), len(old))
    return [*old[:place], new, *old[place:]]
