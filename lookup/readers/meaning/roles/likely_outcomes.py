"""The columns that could hold the outcome, each with points for how much it looks so."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from lookup.groups.questions import Answer
from lookup.readers.formats.columns import Floats
from lookup.readers.meaning.amounts import negates
from lookup.readers.meaning.contents import YES_OR_NO
from lookup.readers.meaning.headings import SUBJECT, places_named, places_of, suggests
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.roles.glance import WORD, Glance, Proposal, share_between
from lookup.readers.meaning.table import DataTable

_DESIGN = ("time", "cluster", "member", "stratum", "experiment")  # kinds of columns that are no outcome
_NO_COUNTS = (*_DESIGN, "note", "covariate", "measure")
_BEFORE_TREATMENT = re.compile(r"(?i)(\b|_)(init|(base(line)?|pre|before|start|birth)(\b|_))")
_AN_ID = re.compile(r"(?i)(\b|_)(id|code)$|num(ber)?$")
_MOST_SUBJECTS = 100_000  # in a row; larger numbers are ids or dates
_PRIMARY = re.compile(r"(?i)primary")


def likely_outcomes(columns: list[Glance], groups: Glance, roles: set[str]) -> list[Proposal]:
    """Return the proposals for these roles, as far as they agree with the roles that the user has named."""
    columns = [column for column in columns if not column.counts_rows or column.points("successes") > 0]
    numeric = [column for column in columns if column.is_numeric]
    proposals: list[Proposal] = []
    if "successes" in roles:
        proposals += _counts(numeric, groups)
    if "response" in roles:
        proposals += _responses(columns, groups)
    if "value" in roles:
        proposals += _measurements(numeric, groups)
    if "mean" in roles:
        proposals += _summaries(numeric)
    earlier = _earlier_occasions(columns)
    return [
        (points - 2.5 if earlier & {*answer.options.get("columns", {}).values()} else points, answer)
        for points, answer in proposals
        if _agrees_with_the_user(groups.table, answer)
    ]


def _earlier_occasions(columns: list[Glance]) -> set[str]:
    """Return the columns like day7 that have another like day14 after them."""
    last = {_stem(column.heading): column.name for column in columns}
    return {column.name for column in columns if column.name == column.heading} - set(last.values())


def _agrees_with_the_user(table: DataTable, answer: Answer) -> bool:
    proposed = answer.options.get("columns", {})
    for role, name in table.options.headings.items():
        if not name or role in ("group", "score", "subject"):
            continue
        if role not in proposed or places_named(proposed[role], table.headings) != places_named(name, table.headings):
            return False
    return True


# Counts


def _counts(columns: list[Glance], groups: Glance) -> list[Proposal]:
    """Two columns of whole numbers: one never above the other, or both with much the same sum in every row."""
    whole = [column for column in columns if column.is_whole]
    counts = {column: _points_for_a_count(column, groups) for column in whole if _could_be_a_count(column)}
    if size := groups.table.options.row_size:
        return [_among(column, size, points) for column, points in counts.items() if max(column.known_numbers) <= size]
    proposals: list[Proposal] = []
    percentages = []
    for column, points in counts.items():
        for other in columns:
            if size := _size_shown_by(column, other):
                proposals.append(_among(column, size, points + WORD))
                percentages.append(other)
    by_column = np.array([column.numbers for column in columns])
    for one, other in permutations(whole, 2):
        known = np.isfinite(one.numbers + other.numbers)
        if one in counts and one not in percentages and other not in percentages and known.any():
            points = counts[one] - (2 if other.is_serial else 0)
            proposals += _among_a_total(one, other, points, groups, by_column)
            proposals += _beside_the_others(one, other, points)
    for series in _series(whole):
        proposals += _added_up(series, [column for column in whole if column not in series])
    if all(points <= 0 for points, _ in proposals):
        proposals += _among_a_guessed_size(counts)
    return proposals


def _could_be_a_count(column: Glance) -> bool:
    return len(column.texts) > 1 or column.points("successes") > 0


def _points_for_a_count(column: Glance, groups: Glance) -> float:
    """Return those of its cells, whatever it is counted among."""
    points = column.place / 100  # of several days, the last
    if column.is_serial:
        points -= 2
    if column.is_flag:  # more likely a response
        points -= WORD
    is_laid_out = column.is_a_label_in(groups) or column.divides_evenly(groups)
    if is_laid_out and not column.suggests("successes", "failures"):
        points -= 2 * WORD
    return points


def _among(column: Glance, size: int, points: float, *, is_guess: bool = False) -> Proposal:
    """Return the proposal that it counts among so many in every row."""
    role = "failures" if column.suggests("failures") else "successes"
    whom = "unaffected" if role == "failures" else "affected"
    meaning = f"if {column.name} counts the {whom} among {size} in every row"
    answer = Answer(meaning, {"columns": {role: column.name}, "trials": size}, is_last_resort=is_guess)
    return points + column.points(role, *_NO_COUNTS), answer


def _size_shown_by(count: Glance, other: Glance) -> int | None:
    """Return n, if the other column is the share or the percentage of the count among n, or of the rest."""
    known = np.isfinite(count.numbers + other.numbers)
    x = count.numbers[known]
    if len(np.unique(x)) < 3 or other is count:
        return None
    shares = other.numbers[known]
    if shares.max() > 1:
        shares = shares / 100
    if shares.min() < 0 or shares.max() > 1 or np.ptp(shares) < 0.01:
        return None
    size = round(np.ptp(x) / np.ptp(shares))
    is_share = any(np.allclose(shares, part / size, rtol=0, atol=0.0051) for part in (x, size - x))
    return size if is_share and x.max() <= size < 100 else None


def _series(columns: list[Glance]) -> list[list[Glance]]:
    """Return the runs of three or more columns whose headings differ in a number alone, as D1, D2 and D3 do."""
    by_stem: dict[str, list[Glance]] = {}
    for column in columns:
        if column.name == column.heading:
            by_stem.setdefault(_stem(column.heading), []).append(column)
    return [series for series in by_stem.values() if len(series) > 2]


def _stem(heading: str) -> str:
    return re.sub(r"\d+", "#", heading)


def _added_up(series: list[Glance], totals: list[Glance]) -> Iterator[Proposal]:
    """Counts that rise and fall from day to day are each day's new ones. Running totals would never fall."""
    by_day = np.array([column.numbers for column in series])
    steps = np.diff(by_day, axis=0)
    if min((steps > 0).any(axis=0).mean(), (steps < 0).any(axis=0).mean()) < 0.2:
        return
    name = "+".join(column.name for column in series)
    if series[-1].place - series[0].place == len(series) - 1:
        name = f"{series[0].name}..{series[-1].name}"
    sums = by_day.sum(axis=0)
    if any(np.array_equal(sums, column.numbers, equal_nan=True) for column in totals):  # the table has the sum already
        return
    for total in totals:
        largest_share = np.nanmax(sums / np.maximum(total.numbers, 1), initial=0)
        if 0.2 < largest_share <= 1 and not total.is_serial:
            meaning = f"if {name} count the newly affected among {total.name}"
            points = 1.5 * WORD + _points_for_a_total(total) + largest_share
            yield points, Answer(meaning, {"columns": {"successes": name, "trials": total.name}})


def _among_a_guessed_size(counts: dict[Glance, float]) -> Iterator[Proposal]:
    """No cell says how many were examined. The largest count is a guess, on which no command is built."""
    for column, points in counts.items():
        if points > -1 and not column.is_flag:
            yield _among(column, int(column.known_numbers.max()), points - 1, is_guess=True)


def _among_a_total(one: Glance, total: Glance, points: float, groups: Glance, by_column: Floats) -> Iterator[Proposal]:
    known = np.isfinite(one.numbers + total.numbers)
    x = one.numbers[known]
    n = total.numbers[known]
    if (x <= n).mean() <= 0.75 or not (x < n).any() or n.max() <= 1 or (n > 0).mean() <= 0.8:
        return
    if n.min() > _MOST_SUBJECTS and not total.suggests("trials"):
        return
    derived = _points_for_derived(x, n, by_column[:, known])
    if (x <= n).mean() <= 0.95 and not derived:  # with a share worked out, a count above its total is for an error
        return
    points += derived + _points_for_a_total(total) + share_between(groups.levels[known], x / np.maximum(n, 1))
    if (one.is_known & ~total.is_known).mean() > 0.2:  # whoever counts the affected knows among how many
        points -= 2 * WORD
    is_guess = not derived and not _shows_a_total(total, x, groups)
    if one.suggests("failures"):
        meaning = f"if {one.name} counts the unaffected among {total.name}"
        yield points + WORD - 1, Answer(meaning, {"columns": {"failures": one.name, "trials": total.name}}, is_guess)
    meaning = f"if {one.name} counts the affected among {total.name}"
    answer = Answer(meaning, {"columns": {"successes": one.name, "trials": total.name}}, is_guess)
    yield points + one.points("successes", *_NO_COUNTS), answer


def _shows_a_total(total: Glance, counts: Floats, groups: Glance) -> bool:
    """A wrong total gives a wrong rate. A day or an id may never fall below a count either, so that is not enough."""
    if total.suggests("trials"):
        return True
    is_approached = (counts >= 0.15 * np.median(total.known_numbers)).any()
    is_a_factor = len(total.texts) > 2 and (total.divides_evenly(groups) or total.is_a_label_in(groups))
    return bool(is_approached) and not is_a_factor and kind_of(total.heading) not in _NO_COUNTS


def _points_for_a_total(total: Glance) -> float:
    """The rows of an experiment start with about as many subjects each."""
    sizes = total.known_numbers
    points = total.points("trials", *_NO_COUNTS) + (2 if sizes.std() < 0.35 * sizes.mean() else -1)
    return points - WORD if total.suggests("successes", "failures") else points


def _points_for_derived(x: Floats, n: Floats, by_column: Floats) -> float:
    """People work out the share and the remainder from the right two columns, and leave them in the table."""
    if len(np.unique(x)) < 3:
        return 0
    shares = x / np.maximum(n, 1)
    points = 0.0
    for derived, tolerance in ((n - x, 0), (shares, 0.0051), (100 * shares, 0.51)):
        if (np.abs(by_column - derived) <= tolerance).all(axis=1).any() and not np.allclose(derived, x):
            points += WORD
    return points


def _beside_the_others(one: Glance, other: Glance, points: float) -> Iterator[Proposal]:
    known = np.isfinite(one.numbers + other.numbers)
    affected = one.numbers[known]
    unaffected = other.numbers[known]
    is_steady = (affected + unaffected).std() < 0.5 * min(affected.std(), unaffected.std())
    are_opposites = negates(other.heading, one.heading)
    are_named = are_opposites or (one.suggests("successes") and other.suggests("failures"))
    are_named &= one.is_flag == other.is_flag
    if is_steady or are_named:
        points += one.points("successes", *_NO_COUNTS) + other.points("failures", *_NO_COUNTS)
        points += 1.5 if is_steady else -0.5
        points += WORD if are_opposites else 0
        meaning = f"if {one.name} counts the affected, and {other.name} the others"
        sizes = affected + unaffected
        is_guess = bool(sizes.std() > 0.8 * sizes.mean())  # further columns may count the rest of the subjects
        yield points, Answer(meaning, {"columns": {"successes": one.name, "failures": other.name}}, is_guess)


# A row a subject


def _responses(columns: list[Glance], groups: Glance) -> Iterator[Proposal]:
    """A column of two words, or a few, that varies within the groups."""
    for column in columns:
        may_have_more = not column.is_numeric or (column.is_whole and column.suggests("response"))
        is_short = len(column.texts) == 2 or (len(column.texts) in (1, 3, 4) and may_have_more)
        if not is_short or not column.varies_within(groups):
            continue
        words = [text.casefold() for text in column.texts]
        is_known = any(map(_names_an_outcome, words)) or all(word in YES_OR_NO for word in words)
        is_a_factor = not is_known and column.divides_evenly(groups)
        meaning = f"if a row is a subject, and {column.name} its response"
        answer = Answer(meaning, {"columns": {"response": column.name}}, is_last_resort=is_a_factor)
        yield _points_for_a_response(column, groups) - (WORD if is_a_factor else 0), answer


def _points_for_a_response(column: Glance, groups: Glance) -> float:
    points = column.points("response", *_DESIGN, "note", "covariate", "key") + _points_for_timing(column)
    points += 2 * share_between(groups.levels, (column.levels == 0).astype(float))
    points += column.place / len(groups.table.headings)  # outcomes are written down last
    if any(map(_names_an_outcome, column.texts)):
        points += WORD
    elif all(text.casefold() in YES_OR_NO for text in column.texts):
        points += 1
    else:
        points -= 1
    if len(column.texts) != 2:
        points -= 1
    if column.is_numeric and column.known_numbers.max() > 3:  # no one codes yes and no so
        points -= WORD
    return points


def _names_an_outcome(text: str) -> bool:
    return text.isalpha() and (suggests("successes", text) or suggests("failures", text))


def _points_for_timing(column: Glance) -> float:
    if _PRIMARY.search(column.heading):
        return 1.5 * WORD
    return -WORD if _BEFORE_TREATMENT.search(column.heading) else 0


def _measurements(columns: list[Glance], groups: Glance) -> Iterator[Proposal]:
    """Numbers that vary within the groups, and the more irregularly the better."""
    if groups.sizes.max() == 1:
        are_counts = any(column.suggests("successes", "trials", "sd") for column in columns)
        if len(columns) > 1 and not are_counts and not groups.table.options.wide and groups.place == 0:
            yield 0, Answer("if each row holds the values of a group", {"wide": "rows"})
        return
    for column in columns:
        if column.varies_within(groups):
            answer = Answer(f"if {column.name} is the measurement", {"columns": {"value": column.name}})
            yield _points_for_a_measurement(column, groups), answer


def _points_for_a_measurement(column: Glance, groups: Glance) -> float:
    points = column.points("value", *_DESIGN, "covariate") + _points_for_timing(column)
    points += 2 * len(column.texts) / len(column.levels) + WORD * share_between(groups.levels, column.numbers)
    is_an_id = _AN_ID.search(column.heading) or places_of("subject", SUBJECT["subject"], [column.heading])
    if is_an_id and column.is_whole and not column.suggests("value"):
        points -= WORD
    if kind_of(column.heading) == "measure":
        points += 1
    if not column.is_whole:
        points += 2
    if column.is_serial:
        points -= 3
    if len(column.texts) > 5 and (np.diff(column.levels[:500]) == 0).mean() > 0.7:  # it stands in each row of a subject
        points -= WORD
    usual = np.median(column.sizes)
    if (
        usual > 1 and (column.sizes[column.levels] == usual).mean() > 0.8
    ):  # each comes equally often, as ids and times do
        points -= WORD
    if column.name != column.heading and column.place == groups.place + 1:
        points += 3  # of two blocks side by side, the one that these groups head
    return points


def _summaries(columns: list[Glance]) -> Iterator[Proposal]:
    """The cells cannot tell a standard deviation from a standard error, so its heading has to."""
    sizes = [column for column in columns if column.is_whole and column.suggests("trials")]
    for sd in columns:
        means = [column for column in columns if column.place < sd.place and column not in sizes]
        if not sd.suggests("sd") or not means:
            continue
        for size in sizes[:2]:
            roles = {"mean": means[-1].name, "sd": sd.name, "trials": size.name}
            meaning = f"if {means[-1].name} is the mean of {size.name} subjects, and {sd.name} their deviation"
            yield 2 * WORD, Answer(meaning, {"columns": roles})
