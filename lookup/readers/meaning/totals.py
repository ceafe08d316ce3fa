"""A total is no group and no replicate. It is known by its name, or by its numbers."""

import math
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lookup.groups.names import folded, names_a_control, names_a_dose
from lookup.groups.questions import Answer
from lookup.readers.formats.columns import Codes, first_rows
from lookup.readers.meaning.contents import numbers_in, texts_in
from lookup.readers.meaning.doses import amount_of
from lookup.readers.meaning.groups import Groups
from lookup.readers.meaning.table import DataTable

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sum|overall|gesamt|summe|insgesamt|σ)( \(.*\))?|both( sexes)?|combined|pooled|all"
    r"|(all|any|total|sub-?total|combined|pooled) (groups?|arms?|doses?|treat\w+|active|dosed|subjects|patients|animals"
    r"|controls|males|females|tanks|sites|centres|replicates)( \w+)?|sub-?total .*|.* \(?(sub-?total|total)\)?"
)
_STATISTIC = re.compile(r"mean|average|avg|median|sd|sem|std|stdev|cv|mittelwert")
_MOST_GROUPS = 60  # among more, runs of groups are not added up


def _is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(folded(text)))


def _as_a_group(table: DataTable, groups: Groups, name: str, cause: str) -> None:
    """Unless the user has named it."""
    if table.is_chosen(table.places[table.group_role], name):
        return
    heading, row = table.heading(table.group_role), int((groups.members == groups.names.index(name)).argmax())
    answers = [
        Answer("to leave it out", {"where": {f"{heading}!": name}}),
        Answer("if it is a group", {"where": {heading: list(groups.names)}}),
    ]
    raise table.question(f"{name!r} looks like a total, not a group{cause}", [heading], answers, row)


def refuse_named_totals(table: DataTable, groups: Groups) -> None:
    for name in groups.names:
        if name != groups.pooled_name and (_is_total(name) or folded(name) in ("mean", "sd")):
            _as_a_group(table, groups, name, "")
    if table.shape == "subjects":  # as under the animals of each group in a spreadsheet
        ids = [table.places["subject"]] if "subject" in table.places else []
        _refuse_summary_rows(table, [place for place in table.unused() if _holds_labels(table, place)] + ids)
        _refuse_statistics(table)
    elif table.group_role == "score":  # another column may label the doses
        _refuse_summary_rows(table, list(table.unused()), statistics=False)
    _refuse_summary_rows(table, table.breakdown_places())


def _holds_labels(table: DataTable, place: int) -> bool:
    """Whether most of its cells are like 7, B or R12."""
    texts = texts_in(table, place)
    return 2 * sum(len(text) < 3 or text[-1].isdigit() for text in texts) > len(texts)


def _refuse_statistics(table: DataTable) -> None:
    """Under any heading, or none, rows called mean and SD are no subjects."""
    for place in (*table.unused(), *(at for at, heading in enumerate(table.headings) if not heading)):
        texts, heading = texts_in(table, place), table.headings[place]
        found = [text for text in texts if _STATISTIC.fullmatch(folded(text).replace(".", "")) or folded(text) == "n"]
        if len(found) > 1 and {"mean", "average", "median", "mittelwert"} & {*map(folded, found)}:
            problem = f"the rows called {', '.join(found)} are no subjects; summaries need the columns mean, sd and n"
            leave = [Answer("to leave such rows out", {"where": {f"{heading}!": found}})]
            raise table.question(problem, [heading], leave if heading and len(found) < len(texts) else [])


def _refuse_summary_rows(table: DataTable, places: Sequence[int], *, statistics: bool = True) -> None:
    for place in places:
        texts, heading = texts_in(table, place), table.headings[place]
        found = [
            x for x in texts if x[0].isalpha() and (_is_total(x) or (statistics and _STATISTIC.fullmatch(folded(x))))
        ]
        if 0 < len(found) < len(texts) and not table.is_chosen(place, found[0]):
            answers = [
                Answer("to leave such rows out", {"where": {f"{heading}!": found}}),
                Answer(
                    "if they are not", {"ignore": [heading]} if place in table.unused() else {"where": {heading: texts}}
                ),
            ]
            raise table.question(f"the rows whose {heading} is {found[0]!r} look like totals", [heading], answers)


def refuse_summed_groups(table: DataTable, groups: Groups, is_sum: Callable[[str, Sequence[str]], bool]) -> None:
    """`is_sum` says whether a group's numbers are those of some others together. A dose is never a total."""
    if len(groups.names) > _MOST_GROUPS:
        return
    for name in groups.names:
        if not (names_a_control(name) or names_a_dose(name) or _has_a_dose(table, groups, name)):
            for parts in _runs(groups.names, name):
                if is_sum(name, parts):
                    _as_a_group(table, groups, name, f", as its numbers are those of {' + '.join(parts)}")


def _has_a_dose(table: DataTable, groups: Groups, name: str) -> bool:
    row = int((groups.members == groups.names.index(name)).argmax())
    if "score" not in table.places or (dose := amount_of(table, table.text_at(row, "score"))) is None:
        return False
    others = {amount_of(table, text) or 0 for text in texts_in(table, table.places["score"])} - {dose}
    return len(others) < 4 or not math.isclose(dose, sum(others))  # a spreadsheet adds up the doses too


def _runs(names: list[str], name: str) -> Iterator[list[str]]:
    """What a total may add up: all the others, all but the control, or the groups just above it."""
    others, above = [each for each in names if each != name], names[: names.index(name)]
    treated = [each for each in others if not names_a_control(each)]
    runs = [others, treated, *(above[start:] for start in range(len(above)))]
    return (run for run in runs if len(run) > 1)


def warn_of_a_third_count(table: DataTable) -> None:
    """Beside the dead and the alive, small numbers that even out the rows' sizes may be the moribund or the lost."""
    if "trials" in table.places or not {"successes", "failures"} <= table.places.keys():
        return
    sizes = numbers_in(table, table.places["successes"]) + numbers_in(table, table.places["failures"])
    for place in table.unused():
        numbers = numbers_in(table, place)
        is_small_count = (numbers % 1 == 0).all() and numbers.min() == 0 and numbers.sum() < sizes.sum() / 4
        if is_small_count and (sizes + numbers).var() < sizes.var():
            name = table.label(place)
            counted = f"{table.heading('successes')} and {table.heading('failures')}"
            table.warn(f"{name} may count further subjects, but the sizes of the groups are {counted} alone")


def refuse_pooled_totals(table: DataTable, codes: Codes) -> None:
    """Among the rows that are added up."""
    _refuse_summary_rows(table, list(table.unused()))
    roles = [role for role in ("successes", "failures", "trials") if role in table.places]
    if len(roles) < 2 or len(table.glanced_rows()) < len(table.rows):
        return
    firsts = first_rows(codes)
    halves = np.bincount(firsts)[firsts] > 2
    for role in roles:
        numbers = numbers_in(table, table.places[role])
        halves &= 2 * numbers == np.bincount(firsts, numbers)[firsts]
    several = np.unique(firsts[np.bincount(firsts)[firsts] > 1])
    is_own = {
        at: not np.isin(table.identities(at)[halves], table.identities(at)[~halves]).any() for at in table.unused()
    }
    labels = [
        *reversed(table.breakdown_places()),
        *sorted(is_own, key=lambda at: (not is_own[at], len(texts_in(table, at)))),
    ]
    if np.isin(several, firsts[halves]).all() and numbers_in(table, table.places[roles[0]])[halves].any():
        row = int(halves.argmax())
        headings = [table.headings[place] for place in labels]
        answers = [
            Answer("to leave such rows out", {"where": {f"{table.headings[place]}!": table.text_in(row, place)}})
            for place in labels[:1]
        ]
        if not (labels and table.is_chosen(labels[0], table.text_in(row, labels[0]))):
            answers += [Answer("if they are not", {"where": {headings[0]: texts_in(table, at)}}) for at in labels[:1]]
            problem = "in every group, one row is the sum of the others, and looks like their total"
            raise table.question(problem, headings[:1], answers, row)
