"""A total is no group and no replicate. It is known by its name, or by its numbers."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from lookup.groups.names import folded, names_a_control, names_a_dose
from lookup.readers.formats.columns import Codes, Mask, first_rows
from lookup.readers.meaning.amounts import amount_of
from lookup.readers.meaning.contents import numbers_as, numbers_in, texts_in
from lookup.readers.meaning.rows.groups import Groups
from lookup.readers.meaning.table import DataTable

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sum|overall|gesamt|summe|insgesamt|σ)( \(.*\))?|both( sexes)?|combined|pooled|all"
    r"|(all|any|total|sub-?total|combined|pooled) (groups?|arms?|doses?|treat\w+|active|dosed|subjects|patients|animals"
    r"|controls|males|females|tanks|sites|centres|replicates)( \w+)?|sub-?total .*|.* \(?(sub-?total|total)\)?"
)
_AVERAGES = ("mean", "average", "median", "mittelwert")
_STATISTICS = (*_AVERAGES, "avg", "sd", "sem", "std", "stdev", "cv")
_MOST_GROUPS = 60  # among more, runs of groups are not added up
_LEAVE_OUT = "to leave such rows out"


# By name


def refuse_named_totals(table: DataTable, groups: Groups) -> None:
    for name in groups.names:
        if name != groups.pooled_name and (_is_total(name) or folded(name) in ("mean", "sd")):
            _refuse_group(table, groups, name)
    if table.shape == "subjects":  # as under the animals of each group in a spreadsheet
        labels = [place for place in table.unused() if _holds_labels(table, place)]
        labels += [table.places[role] for role in table.present("subject")]
        _refuse_labelled_rows(table, labels, _is_summary)
        _refuse_statistics(table)
    elif table.group_role == "score":  # another column may label the doses
        _refuse_labelled_rows(table, table.unused(), _is_total)
    parts = [place for place in table.breakdown_places() if place != table.group_place]
    _refuse_labelled_rows(table, parts, _is_summary)


def _is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(folded(text)))


def _is_summary(text: str) -> bool:
    return _is_total(text) or folded(text) in _STATISTICS


def _holds_labels(table: DataTable, place: int) -> bool:
    """Whether most of its cells are like 7, B or R12."""
    texts = texts_in(table, place)
    return 2 * sum(len(text) < 3 or text[-1].isdigit() for text in texts) > len(texts)


def _refuse_group(table: DataTable, groups: Groups, name: str, cause: str = "") -> None:
    """Ask whether this group is a total, unless the user has named it."""
    place = table.group_place
    if table.is_chosen(place, name):
        return
    answers = [
        table.leaving_out("to leave it out", place, name),
        table.keeping("if it is a group", place, list(groups.names)),
    ]
    sizes = np.bincount(groups.members)
    is_no_larger = table.shape == "subjects" and 1 < sizes[groups.names.index(name)] < 1.2 * np.median(sizes)
    if is_no_larger and folded(name) in ("all", "both", "combined"):  # such as all three drugs together
        answers.reverse()
    problem = f"{name!r} looks like a total, not a group{cause}"
    raise table.question(problem, [table.heading_at(place)], answers, groups.first_row(name))


def _refuse_labelled_rows(table: DataTable, places: Iterable[int], is_total: Callable[[str], bool]) -> None:
    for place in places:
        texts = texts_in(table, place)
        found = [text for text in texts if text[0].isalpha() and is_total(text)]
        if not 0 < len(found) < len(texts) or table.is_chosen(place, found[0]):
            continue
        if all(len(text) == 2 and text.isalpha() for text in texts):  # among AA, AB and so on, SD is a subject
            continue
        if place in table.unused():
            denial = table.ignoring("if they are not", place)
        else:
            denial = table.keeping("if they are not", place, texts)
        heading = table.heading_at(place)
        problem = f"the rows whose {heading} is {found[0]!r} look like totals"
        raise table.question(problem, [heading], [table.leaving_out(_LEAVE_OUT, place, found), denial])


def _refuse_statistics(table: DataTable) -> None:
    """Under any heading, or none, rows called mean and SD are no subjects."""
    for place in table.unused(unnamed=True):
        texts = texts_in(table, place)
        found = [text for text in texts if folded(text).replace(".", "") in (*_STATISTICS, "n")]
        if len(found) < 2 or not any(folded(text) in _AVERAGES for text in found):
            continue
        problem = f"the rows called {', '.join(found)} are no subjects; summaries need the columns mean, sd and n"
        answers = [table.leaving_out(_LEAVE_OUT, place, found)] if len(found) < len(texts) else []
        raise table.question(problem, [table.heading_at(place)], answers)


# By numbers


def refuse_summed_groups(table: DataTable, groups: Groups, is_sum: Callable[[str, Sequence[str]], bool]) -> None:
    """`is_sum` says whether a group's numbers are those of some others together. A dose is never a total."""
    if len(groups.names) > _MOST_GROUPS:
        return
    for name in groups.names:
        if names_a_control(name) or names_a_dose(name) or _has_a_dose(table, groups.first_row(name)):
            continue
        for parts in _possible_parts(groups.names, name):
            if is_sum(name, parts):
                _refuse_group(table, groups, name, f", as its numbers are those of {' + '.join(parts)}")


def _has_a_dose(table: DataTable, row: int) -> bool:
    if not table.has("score"):
        return False
    dose = amount_of(table, table.text_at(row, "score"))
    if dose is None:
        return False
    others = {amount_of(table, text) or 0 for text in texts_in(table, table.places["score"])} - {dose}
    return len(others) < 4 or not math.isclose(dose, sum(others))  # a spreadsheet adds up the doses too


def _possible_parts(names: list[str], total: str) -> list[list[str]]:
    """Return what a total may add up: all the others, all but the control, or the groups just above it."""
    others = [name for name in names if name != total]
    treated = [name for name in others if not names_a_control(name)]
    above = names[: names.index(total)]
    runs = [others, treated, *(above[start:] for start in range(len(above)))]
    return [run for run in runs if len(run) > 1]


def refuse_pooled_totals(table: DataTable, codes: Codes) -> None:
    """Refuse a total among the rows that would be added up, which have equal codes."""
    _refuse_labelled_rows(table, table.unused(), _is_summary)
    is_sum = _sums_among(table, codes)
    if not is_sum.any():
        return
    row = int(is_sum.argmax())
    problem = "in every group, one row is the sum of the others, and looks like their total"
    place = _label_of_sums(table, is_sum)
    if place is None:
        raise table.question(problem, [], [], row)
    text = table.text_in(row, place)
    if not table.is_chosen(place, text):
        answers = [
            table.leaving_out(_LEAVE_OUT, place, text),
            table.keeping("if they are not", place, texts_in(table, place)),
        ]
        raise table.question(problem, [table.heading_at(place)], answers, row)


def _sums_among(table: DataTable, codes: Codes) -> Mask:
    """Return the rows that are the sum of the others with their code, if each repeated code has such a row."""
    none = np.zeros(len(codes), bool)
    columns = [numbers_as(table, role) for role in table.present("successes", "failures", "trials")]
    if len(columns) < 2 or not table.is_short:
        return none
    firsts = first_rows(codes)
    sizes = np.bincount(firsts)[firsts]
    is_sum: Mask = sizes > 2
    for numbers in columns:
        is_sum &= 2 * numbers == np.bincount(firsts, numbers)[firsts]
    is_everywhere = np.isin(firsts[sizes > 1], firsts[is_sum]).all()
    return is_sum if is_everywhere and columns[0][is_sum].any() else none


def _label_of_sums(table: DataTable, is_sum: Mask) -> int | None:
    """Return the column that best tells these rows from the others."""
    if table.breakdown_places():
        return table.breakdown_places()[-1]

    def unfitness(place: int) -> tuple[bool, int]:
        labels = table.identities(place)
        return bool(np.isin(labels[is_sum], labels[~is_sum]).any()), len(texts_in(table, place))

    return min(table.unused(), key=unfitness, default=None)


def warn_of_a_third_count(table: DataTable) -> None:
    """Beside the dead and the alive, small numbers that even out the rows' sizes may be the moribund or the lost."""
    if table.has("trials") or not table.has("successes", "failures"):
        return
    sizes = numbers_as(table, "successes") + numbers_as(table, "failures")
    for place in table.unused():
        numbers = numbers_in(table, place)
        is_small_count = (numbers % 1 == 0).all() and numbers.min() == 0 and numbers.sum() < sizes.sum() / 4
        if is_small_count and (sizes + numbers).var() < sizes.var():
            name = table.label(place)
            counted = f"{table.heading('successes')} and {table.heading('failures')}"
            table.warn(f"{name} may count further subjects, but the sizes of the groups are {counted} alone")
