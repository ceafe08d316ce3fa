"""The columns that could hold the groups or the doses, each with points for how much it looks so."""

import re
from dataclasses import replace

import numpy as np

from lookup.groups.names import ranks_of
from lookup.groups.questions import Answer
from lookup.readers.meaning.amounts import amount_of, is_no_dose, like_controls
from lookup.readers.meaning.contents import YES_OR_NO
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.roles.glance import WORD, Glance, Proposal
from precompute.model.limits import MAX_ARMS

_UNLIKELY = ("time", "dated", "cluster", "member", "note", "stratum", "covariate", "measure", "key")
_MOST_STACKED = 200  # groups of several experiments, one under another


def likely_groups(columns: list[Glance]) -> list[Proposal]:
    """Words that name no control, under a heading like site or sex, are a guess that no command is built on."""
    proposals = []
    guesses = []
    for column in columns:
        most = _MOST_STACKED if column.suggests("group") and not column.is_numeric else MAX_ARMS + 1
        if not 2 <= len(column.texts) <= most:
            continue
        amounts = [amount for text in column.texts if (amount := amount_of(column.table, text)) is not None]
        are_amounts = len(amounts) > 0.7 * len(column.texts) and len(set(amounts)) > 1
        points = _points_for_heading(column) + _points_for_layout(column) - column.place / 100
        for_a_control = _points_for_a_control(column, has_zero=are_amounts and 0 in amounts)
        points += for_a_control
        if are_amounts and not column.is_serial and not column.is_flag:
            if len(column.texts) > 2:
                points += 3.5 if "doses" in column.table.options.offered else 1.5
            answer = Answer(f"if {column.name} is the dose", {"columns": {"score": column.name}})
        else:
            points += 1 if len(ranks_of(column.texts)) > 1 else 0
            answer = Answer(f"if {column.name} names the groups", {"columns": {"group": column.name}})
        proposals.append((points, answer))
        if not (for_a_control or are_amounts or column.suggests("group")) and kind_of(column.heading) in _UNLIKELY:
            guesses.append(answer)
    if len(proposals) == 1:
        return proposals
    return [(points, replace(answer, is_last_resort=answer in guesses)) for points, answer in proposals]


def _points_for_heading(column: Glance) -> float:
    points = column.points("group", *_UNLIKELY)
    if column.suggests("successes", "failures", "trials", "response"):
        points -= 2 * WORD
    return points


def _points_for_a_control(column: Glance, *, has_zero: bool) -> float:
    words = [text for text in column.texts if re.search(r"[^\W\d_]{2}", text)]
    if any(map(is_no_dose, words)):
        return WORD
    if 0 < len(like_controls(words)) < len(words) and not all(text.casefold() in YES_OR_NO for text in words):
        return WORD / 2
    return WORD / 2 if has_zero and not column.is_flag else 0


def _points_for_layout(column: Glance) -> float:
    """A group's column has levels that recur, about equally often."""
    sizes = np.sort(column.sizes)
    points = 0.0
    if sizes[0] > 1:
        points += 1 if column.is_numeric else 2
    if sizes[-1] <= 3 * sizes[0]:
        points += 1
    are_letters = len(sizes) > 4 and all(len(text) == 1 and text.isalpha() for text in column.texts)
    if column.is_serial or column.counts_rows or are_letters:
        points -= 1
    if not column.is_numeric:
        is_mostly_one = sizes[-1] > 10 * sizes[-2]  # as a rare finding is
        return points - 2 * WORD if is_mostly_one else points
    steps = np.diff(column.known_numbers)
    is_unordered = min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 4
    if 2 * len(sizes) > len(column.levels) and is_unordered:  # doses that seldom recur stand in order
        points -= WORD
    if sizes[-2] > 2 * sizes[0] and not column.stands_in_runs:  # as results do; but a control may be larger
        points -= WORD
    if column.is_flag and column.stands_in_runs:
        points += 2
    return points


def columns_as_groups(columns: list[Glance]) -> list[Proposal]:
    """Groups side by side hold numbers of like size, beside at most a label for each row."""
    measured = [column for column in columns if column.is_numeric and not column.counts_rows]
    is_long = any(2 * len(column.texts) <= column.is_known.sum() for column in columns if not column.is_numeric)
    is_long |= any(column.is_serial and column.sizes.min() > 2 and column.stands_in_runs for column in measured[:1])
    if len(measured) < 2 or is_long:
        return []
    sizes = [np.median(np.abs(column.known_numbers)) for column in measured]
    points = 2.5 if max(sizes) <= 5 * min(sizes) else -1
    return [(points, Answer("if each column holds the values of a group", {"wide": "columns"}))]
