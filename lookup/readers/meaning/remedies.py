"""What a user can say of a column that divides the groups, the likeliest answer first."""

import re

import numpy as np

from lookup.groups.names import names_a_diluent, names_an_outsider
from lookup.groups.questions import Answer
from lookup.readers.formats.columns import repeats
from lookup.readers.meaning.contents import texts_in
from lookup.readers.meaning.factors import Factor
from lookup.readers.meaning.kinds import kind_of, names_a_lifetime
from lookup.readers.meaning.table import DataTable
from lookup.readers.meaning.wide import is_number

_MOST_CHOICES = 5  # levels of a column that a question offers
_OCCASION = re.compile(
    r"(?i)(pre|post)[ -]?(dose|test|treatment)?|before|after|baseline|(day|week|month|visit|hour)[ _]?-?\d+"
    r"|\d+ ?(h|hrs?|hours?|d|days?|wks?|weeks?|min|hpf|dpf)|m?itt|pp|fas|per[ -]protocol|safety"
)


def names_occasions(factor: Factor) -> bool:
    """Whether its cells are like pre and post, or day 7: occasions on which the same subjects are counted."""
    return all(_OCCASION.fullmatch(text) for text in factor.texts)


def is_a_time(factor: Factor) -> bool:
    """Whether the cells suggest one: they name occasions, are amounts such as 24, 48 and 96, or bring a trend."""
    are_amounts = factor.numbers is not None and not factor.is_count
    return names_occasions(factor) or are_amounts or (factor.has_trend and len(factor.texts) > 2)


def is_a_course(time: Factor) -> bool:
    """Whether the outcome grows with it, or it starts before the treatment. A mean over it would dilute the effect."""
    return time.has_trend or names_occasions(time) or (time.numbers is not None and 0 in time.numbers)


def seems_a_time(factor: Factor) -> bool:
    """Whether its cells or its heading suggest one. This is for the order of the answers alone."""
    return is_a_time(factor) or kind_of(factor.rows.table.headings[factor.place]) == "time"


def shown(factor: Factor, levels: list[int]) -> str:
    """Return some of these levels, for a message."""
    texts = [factor.texts[level] or "blank" for level in levels]
    return ", ".join(texts if len(texts) <= _MOST_CHOICES else [*texts[:3], "..."])


def remedies(factor: Factor, *, is_time: bool | None = None) -> list[Answer]:
    """Return the answers for a column whose levels several groups share."""
    table = factor.rows.table
    strata = as_strata(factor) if factor.is_crossed or factor.is_count else []
    if not factor.is_planned:  # it may well be another outcome, by which no rows should be chosen
        return [ignoring(factor), *strata, *separately(factor)[:2]]
    if is_time is None:
        is_time = seems_a_time(factor)
    if is_time:
        latest = separately(factor, last_first=True)
        if table.options.breakdown == "clusters" and not _is_of_rates(factor):
            return [Answer(f"for the mean over every {factor.name}", {"ignore": [factor.name]}), *latest]
        if has_ids(table):
            return [*strata, *latest, ignoring(factor)]
        return [*latest, ignoring(factor)]
    apart = separately(factor)
    has_tanks = table.shape == "counts" and factor.repeats_in_parts  # which strata would leave unexplained
    kind = kind_of(table.headings[factor.place])
    # Of many numbered trials, one alone would leave each group a single row.
    are_repeats = (
        factor.is_count and factor.numbers is not None and not factor.repeats_in_parts and len(factor.texts) > 3
    )
    if (has_tanks and not factor.is_count) or kind == "key" or (kind == "experiment" and not are_repeats):
        return [*apart, *strata, *as_clusters(factor), ignoring(factor)]
    if _seems_a_tank(factor):
        return [*as_clusters(factor), *strata, ignoring(factor), *apart[:2]]
    if len(factor.texts) > 2 and factor.is_crossed and factor.sizes.max() > 5 * factor.sizes.min():
        # No design has such unequal parts. They are like the people who did the weighing.
        return [*strata, ignoring(factor), *apart]
    if factor.is_count or (len(factor.texts) > 2 and "by" not in table.options.offered):
        return [*strata, *apart, *as_clusters(factor), ignoring(factor)]  # one level alone is few of the rows
    return [*apart, *strata, *as_clusters(factor), ignoring(factor)]


def has_ids(table: DataTable) -> bool:
    """Whether some column of words names each row of subjects, so that none comes twice."""
    if table.shape != "subjects":
        return False
    places = [table.places["subject"]] if "subject" in table.places else list(table.unused())
    for place in places:
        texts = texts_in(table, place)
        if len(texts) == len(table.glanced_rows()) and ("subject" in table.places or not any(map(is_number, texts))):
            return True
    return False


def _is_of_rates(factor: Factor) -> bool:
    return factor.rows.outcome is not None and factor.rows.outcome.is_rate


def ignoring(factor: Factor) -> Answer:
    return Answer(f"if {factor.name} has no bearing on the analysis", {"ignore": [factor.name]})


def separately(factor: Factor, *, last_first: bool = False) -> list[Answer]:
    """Return the answers that analyse a level by itself. One that lacks a control keeps those that are nobody's."""
    rows = factor.rows
    options = rows.table.options
    treated = factor.levels_among(~rows.is_control)
    controls = factor.levels_among(rows.is_control)
    if last_first:
        treated.sort(key=lambda level: -factor.ranks[level])
    elif factor.is_crossed:
        groups = np.bincount(factor.levels[~repeats(factor.parts)])
        treated.sort(key=lambda level: -groups[level])
    else:
        sizes = np.bincount(factor.levels[~rows.is_control])
        treated.sort(key=lambda level: -sizes[level])
    answers = []
    if "by" in options.offered and 2 * len(set(treated) - set(controls or treated)) < len(treated):
        answers.append(Answer(f"for each {factor.name}", {"by": [*options.keys, factor.name]}))
    for level in treated[:_MOST_CHOICES]:
        kept = [level] if level in controls else [*(each for each in controls if each not in treated), level]
        texts = [factor.texts[each] for each in kept]
        where = {factor.name: texts if len(texts) > 1 else texts[0]}
        answers.append(Answer(f"for {factor.name} {texts[-1] or 'blank'} alone", {"where": where}))
    return answers


def one_control(factor: Factor) -> list[Answer]:
    """Return an answer for each part of the control. That which the treated groups share is first, then a solvent."""
    treated = factor.levels_among(~factor.rows.is_control)
    controls = factor.levels_among(factor.rows.is_control)

    def unlikeliness(level: int) -> tuple[bool, bool]:
        return level not in treated, not names_a_diluent(factor.texts[level])

    answers = []
    for level in sorted(controls, key=unlikeliness)[:_MOST_CHOICES]:
        text = factor.texts[level]
        others = [each for each in controls if each != level]
        if names_an_outsider(text) or set(others) & set(treated):
            continue
        where: dict[str, object] = {f"{factor.name}!": [factor.texts[each] for each in others]}
        if treated == [level]:
            where = {factor.name: text}
        answers.append(Answer(f"for the control whose {factor.name} is {text or 'blank'}", {"where": where}))
    return answers


def as_clusters(factor: Factor) -> list[Answer]:
    """Return the answer that takes each part for one unit, if the analysis can, and the groups have several."""
    table = factor.rows.table
    if "clusters" not in table.options.offered or table.options.breakdown or np.median(factor.parts_by_group) < 2:
        return []
    return [clusters_answer(table, factor.name, is_nested=len(factor.sizes) == factor.count_by_finding)]


def clusters_answer(table: DataTable, name: str, *, is_nested: bool) -> Answer:
    columns = [name] if is_nested else [table.label(table.places[table.group_role]), name]
    if table.places.keys() & {"value", "mean", "grade"}:
        return Answer(f"for the mean of each {name}, as a tank, litter or subject", {"clusters": columns})
    return Answer(f"if each {name} is a tank or litter of one group", {"clusters": columns})


def as_strata(factor: Factor) -> list[Answer]:
    options = factor.rows.table.options
    if "blocks" in options.offered:
        is_complete = factor.is_crossed and not factor.repeats_in_parts and not options.strata_roles
        return [Answer(f"if each {factor.name} is a block", {"strata": [factor.name]})] if is_complete else []
    if "strata" not in options.offered or options.breakdown not in (None, "strata"):
        return []
    columns = [*options.breakdown_roles.values(), factor.name]
    return [Answer(f"to compare the groups within each {factor.name}", {"strata": columns})]


def allowing_for(factor: Factor) -> list[Answer]:
    """Return the likeliest way in which the analysis can allow for a column without leaving out rows, if any."""
    table = factor.rows.table
    if table.options.breakdown:
        return []
    if could_be_a_lifetime(factor):
        is_offered = "time" in table.options.offered and table.shape == "subjects"
        return [Answer(f"if {factor.name} is the time of death", {"time": factor.name})] if is_offered else []
    if _seems_a_tank(factor):
        return as_clusters(factor)
    return as_strata(factor) if factor.is_crossed and not is_a_time(factor) else []


def could_be_a_lifetime(factor: Factor) -> bool:
    """A time that every group has equally often is a schedule. With two values, survival says who survived."""
    table = factor.rows.table
    heading = table.headings[factor.place]
    if "response" not in table.places or factor.numbers is None or (factor.is_crossed and factor.is_balanced):
        return False
    return kind_of(heading) == "time" or (names_a_lifetime(heading) and len(factor.texts) > 2)


def _seems_a_tank(factor: Factor) -> bool:
    """Here a heading may order the answers, as the question is asked in any case."""
    kind = kind_of(factor.rows.table.headings[factor.place])
    return kind == "cluster" or (
        kind not in ("stratum", "experiment")
        and factor.is_count
        and factor.parts_by_group.min() > 2
        and not factor.has_trend
    )
