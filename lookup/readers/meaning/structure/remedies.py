"""What a user can say of a column that divides the groups, the likeliest answer first.

A heading may order the answers here, as the question is asked in any case. Two rules come before it. Rows are chosen
only by a column that was surely planned, as any other may be an outcome. And where all the rows can be kept, they are.
"""

import numpy as np

from lookup.groups.names import names_a_diluent, names_an_outsider
from lookup.groups.questions import Answer
from lookup.readers.formats.cells import is_number
from lookup.readers.formats.columns import repeats
from lookup.readers.meaning.contents import texts_in
from lookup.readers.meaning.kinds import kind_of, names_a_lifetime
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.table import DataTable

_MOST_CHOICES = 5  # levels of a column that a question offers
_FEW_EXPERIMENTS = 6


# All the answers for a column


def for_any(factor: Factor) -> list[Answer]:
    """Return the answers for a column whose levels several groups share."""
    if could_be_a_lifetime(factor) and not factor.is_balanced:  # to choose by it would be to choose the survivors
        return [ignoring(factor), *allowing_for(factor)]
    return for_a_time(factor) if factor.is_planned and seems_a_time(factor) else for_a_factor(factor)


def for_a_time(factor: Factor) -> list[Answer]:
    table = factor.rows.table
    latest = separately(factor, last_first=True)
    are_followed = table.options.breakdown == "clusters" and not factor.rows.are_clusters
    if are_followed and not factor.rows.is_rate:
        return [ignoring(factor, f"for the mean over every {factor.name}"), *latest]
    if has_ids(table):  # other subjects at each time
        return [*as_strata(factor), *latest, ignoring(factor)]
    return [*latest, ignoring(factor)]


def for_a_factor(factor: Factor) -> list[Answer]:
    """Return the answers for a column that is no time."""
    strata = as_strata(factor) if factor.is_crossed or factor.is_serial else []
    clusters = as_clusters(factor)
    apart = separately(factor)
    ignored = ignoring(factor)
    if not factor.is_planned:
        return [ignored, *strata, *apart[:2]]
    if seems_an_experiment(factor):
        return [*apart, *strata, *clusters, ignored]
    if seems_a_tank(factor) and len(factor.texts) > 30 and factor.is_crossed:  # such as litters that hold every group
        return [*strata, *clusters, ignored]
    if seems_a_tank(factor):
        return [*clusters, *strata, ignored, *apart[:2]]
    if factor.rows.table.shape == "subjects" and not factor.is_surely_planned:
        return [ignored, *strata, *apart]
    if len(factor.texts) > 2 and factor.is_crossed and factor.sizes.max() > 5 * factor.sizes.min():
        # No design has such unequal parts. They are like the people who did the weighing.
        return [*strata, ignored, *apart]
    if factor.is_crossed and (factor.is_serial or not _leaves_enough(factor)):
        return [*strata, ignored, *clusters, *apart]
    if factor.is_crossed and factor.rows.table.options.breakdown == "clusters" and factor.rows.is_rate:
        return [ignored, *apart]
    if factor.is_serial or (len(factor.texts) > 2 and "by" not in factor.rows.table.options.offered):
        return [*strata, *apart, *clusters, ignored]
    return [*apart, *strata, *clusters, ignored]


def allowing_for(factor: Factor) -> list[Answer]:
    """Return the likeliest way in which the analysis can allow for a column without leaving out rows, if any."""
    table = factor.rows.table
    if table.options.breakdown:
        return []
    if could_be_a_lifetime(factor):
        is_offered = "time" in table.options.offered and table.shape == "subjects"
        return [Answer(f"if {factor.name} is the time of death", {"time": factor.name})] if is_offered else []
    if seems_a_tank(factor):
        return as_clusters(factor)
    return as_strata(factor) if factor.is_crossed and not factor.is_a_time else []


# What a column seems to be


def seems_a_time(factor: Factor) -> bool:
    return factor.is_a_time or kind_of(factor.heading) == "time" or (factor.is_dates and factor.is_crossed)


def seems_a_tank(factor: Factor) -> bool:
    kind = kind_of(factor.heading)
    if kind in ("cluster", "stratum", "experiment"):
        return kind == "cluster"
    return factor.is_serial and factor.parts_by_group.min() > 2 and not factor.has_trend


def seems_an_experiment(factor: Factor) -> bool:
    """Whether each level is likely to be analysed by itself, as a compound or an endpoint is."""
    kind = kind_of(factor.heading)
    if kind == "key":
        return True
    if factor.is_crossed and not _leaves_enough(factor):
        return False
    has_tanks = factor.rows.table.shape == "counts" and factor.repeats_in_parts  # which strata would leave unexplained
    has_own_series = not factor.is_crossed or (factor.rows.table.has("score") and kind != "cluster")
    if has_tanks and has_own_series and not factor.is_serial:
        return True
    # Of many numbered trials, one alone would leave each group a single row.
    is_numbered = factor.is_serial and factor.numbers is not None
    return kind == "experiment" and not (is_numbered and not factor.repeats_in_parts and len(factor.texts) > 3)


def _leaves_enough(factor: Factor) -> bool:
    """Whether one level alone is a fair part of the table. A compound's series of doses always is."""
    table = factor.rows.table
    if table.shape == "subjects" and factor.sizes.mean() < 2:
        return False
    if table.has("score") or "by" in table.options.offered:
        return True
    return len(factor.texts) <= _FEW_EXPERIMENTS and len(set(table.filter_columns())) < 3


def could_be_a_lifetime(factor: Factor) -> bool:
    """A time that every group has equally often is a schedule. With two values, survival says who survived."""
    if not factor.rows.table.has("response") or factor.numbers is None or (factor.is_crossed and factor.is_balanced):
        return False
    return kind_of(factor.heading) == "time" or (names_a_lifetime(factor.heading) and len(factor.texts) > 2)


def has_ids(table: DataTable) -> bool:
    """Whether the subjects' column, or another one of words, names each row, so that no subject comes twice."""
    if table.shape != "subjects":
        return False
    count = len(table.glanced_rows())
    if table.has("subject"):
        return len(texts_in(table, table.places["subject"])) == count
    columns = (texts_in(table, place) for place in table.unused())
    return any(len(texts) == count and not any(map(is_number, texts)) for texts in columns)


# Single answers


def ignoring(factor: Factor, meaning: str | None = None) -> Answer:
    return factor.rows.table.ignoring(meaning or f"if {factor.name} has no bearing on the analysis", factor.place)


def separately(factor: Factor, *, last_first: bool = False) -> list[Answer]:
    """Return the answers that analyse a level by itself. One that lacks a control keeps those that are nobody's."""
    table = factor.rows.table
    treated = _likeliest_levels(factor, last_first=last_first)
    controls = factor.control_levels
    common_controls = [level for level in controls if level not in treated]
    if len(common_controls) > _MOST_CHOICES:  # no design has so many controls, so it is a measurement
        return []
    answers = []
    without_control = set(treated) - set(controls or treated)
    if "by" in table.options.offered and 2 * len(without_control) < len(treated):
        answers.append(Answer(f"for each {factor.name}", {"by": [*table.options.keys, factor.name]}))
    if not common_controls:
        treated.sort(key=lambda level: level in without_control)
    for level in treated[:_MOST_CHOICES]:
        text = factor.texts[level]
        kept: str | list[str] = text
        if common_controls and level not in controls:
            kept = [*(factor.texts[each] for each in common_controls), text]
        answers.append(table.keeping(f"for {factor.name} {text or 'blank'} alone", factor.place, kept))
    return answers


def _likeliest_levels(factor: Factor, *, last_first: bool) -> list[int]:
    """Return those of the treated rows: the latest first, or else those with the most groups or rows."""
    if last_first:
        merits = factor.ranks
    elif factor.is_crossed:
        merits = np.bincount(factor.levels[~repeats(factor.parts)])
    else:
        merits = np.bincount(factor.levels[~factor.rows.is_control])
    return sorted(factor.treated_levels, key=lambda level: -merits[level])


def one_control(factor: Factor) -> list[Answer]:
    """Return an answer for each part of the control. That which the treated groups share is first, then a solvent."""
    table = factor.rows.table
    treated = factor.treated_levels
    controls = factor.control_levels

    def unlikeliness(level: int) -> tuple[bool, bool]:
        return level not in treated, not names_a_diluent(factor.texts[level])

    answers = []
    for level in sorted(controls, key=unlikeliness)[:_MOST_CHOICES]:
        text = factor.texts[level]
        others = [each for each in controls if each != level]
        if names_an_outsider(text) or set(others) & set(treated):
            continue
        meaning = f"for the control whose {factor.name} is {text or 'blank'}"
        if treated == [level]:
            answers.append(table.keeping(meaning, factor.place, text))
        else:
            answers.append(table.leaving_out(meaning, factor.place, [factor.texts[each] for each in others]))
    return answers


def as_clusters(factor: Factor) -> list[Answer]:
    """Return the answer that takes each part for one unit, if the analysis can, and the groups have several."""
    table = factor.rows.table
    if not takes_clusters(table) or np.median(factor.parts_by_group) < 2:
        return []
    return [clusters_answer(table, factor.name, is_nested=len(factor.sizes) == factor.count_by_finding)]


def takes_clusters(table: DataTable) -> bool:
    """Whether the analysis can allow for clusters, and has no other breakdown yet."""
    return "clusters" in table.options.offered and not table.options.breakdown


def clusters_answer(table: DataTable, name: str, *, is_nested: bool) -> Answer:
    columns = [name] if is_nested else [table.label(table.group_place), name]
    if table.present("value", "mean", "grade"):
        return Answer(f"for the mean of each {name}, as a tank, litter or subject", {"clusters": columns})
    return Answer(f"if each {name} is a tank or litter of one group", {"clusters": columns})


def as_strata(factor: Factor) -> list[Answer]:
    options = factor.rows.table.options
    if "blocks" in options.offered:
        has_gaps = factor.parts_by_group.min() < 0.9 * len(factor.texts)
        if not factor.is_crossed or has_gaps or factor.repeats_in_parts or options.strata_roles:
            return []
        return [Answer(f"if each {factor.name} is a block", {"strata": [factor.name]})]
    if "strata" not in options.offered or options.breakdown not in (None, "strata"):
        return []
    columns = [*options.breakdown_roles.values(), factor.name]
    return [Answer(f"to compare the groups within each {factor.name}", {"strata": columns})]
