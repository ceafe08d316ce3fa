"""Whether a file suits another kind of analysis than the chosen one, as lengths do that were sent as counts."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from lookup.commands.analyses import ANALYSES
from lookup.groups import doubts
from lookup.groups.questions import Question
from lookup.readers.formats.sources import InMemory
from precompute.model.errors import ExactcritError

_WITHIN_CHANCE = 1  # a senseless reading of counts often leaves one question fewer than the right one


class Kind(NamedTuple):
    """A kind of data, the analysis that is offered for it, and the words of that offer."""

    data: str
    analysis: str
    offer: str


_PAIRS = Kind("yes/no results in pairs", "paired", "Analyse them as pairs")
_KINDS = (
    Kind("counts of the affected", "many-to-one", "Compare the counts with the control"),
    Kind("measurements", "dunnett", "Compare the means with the control"),
    _PAIRS,
)
_FOR_A_NOEC = (
    Kind("counts of the affected", "noec", "Find the NOEC of the counts"),
    Kind("measurements", "williams", "Find the NOEC of the means"),
    _PAIRS,
)


def better_kind(analysis: str, file: InMemory, how: Mapping[str, str], question: Question | None) -> Kind | None:
    """Return the kind that leaves the fewest questions open, if it leaves none or clearly fewer than the chosen one.

    `question` is that analysis's own, and None if it refused the file. `how` are the options that open the file.
    """
    if ANALYSES[analysis].reader is None:
        return None
    is_noec = analysis in ("noec", "williams")
    fewest = max(_count(question) - _WITHIN_CHANCE, 1)
    best = None
    for kind in _FOR_A_NOEC if is_noec else _KINDS:
        if kind.analysis == analysis:
            continue
        left = _questions_left(kind, file, how)
        if left < fewest:
            best = kind
            fewest = left
    return best


def _questions_left(kind: Kind, file: InMemory, how: Mapping[str, str]) -> float:
    reader = ANALYSES[kind.analysis].reader
    assert reader is not None
    try:
        with doubts.trying():
            reader(file, **how)
    except Question as question:
        return _count(question)
    except ExactcritError:
        return math.inf
    return 0


def _count(question: Question | None) -> float:
    """Return the number of open questions, which is infinite if no answers lead to a reading."""
    if question is None or not all(each.answers for each in (question, *question.others)):
        return math.inf
    return 1 + len(question.others)
