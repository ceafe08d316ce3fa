"""The layouts of another column under which the result is merely in doubt. A script is warned; a person is asked."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import dense, distinct
from lookup.readers.meaning.rows.groups import Groups, undosed
from lookup.readers.meaning.structure import remedies
from lookup.readers.meaning.structure.columns import FEW_LEVELS, OtherColumns
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.table import DataTable

_FIGURES = re.compile(r"[-+]?[\d.,/:\- T]*\d")
_WORD = re.compile(r"[^\W\d_]{3}\D*")
_LEAVES_OUT = re.compile(r"(?i)remov|exclu|omit|drop|discard|invalid")


def mixed_factors(columns: OtherColumns) -> list[Factor]:
    """Return the columns that seem to be factors of the design, whose parts are taken together."""
    return [factor for factor in columns.factors if _is_mixed(columns, factor)]


def _is_mixed(columns: OtherColumns, factor: Factor) -> bool:
    if (
        not factor.divides_groups
        or factor.restates_outcome
        or (factor.is_nested and columns.lies_within_clusters(factor))
    ):
        return False
    if columns.table.options.pool_controls and columns.divides_the_control(factor):
        return False
    if not factor.repeats_in_parts:  # a row for each sex, say; misreadings.py has spoken for subjects that are alike
        return factor.is_planned and not factor.is_serial and not (columns.has_subjects and factor.differs)
    # It counts up further than a level recurs, as the fish of each tank do.
    numbers_subjects = factor.is_serial and factor.parts_by_group.mean() > 2 * factor.sizes.mean()
    if numbers_subjects and not factor.differs:
        return False
    return factor.is_planned or (factor.is_words and len(factor.texts) <= FEW_LEVELS)


def doubt_differences(columns: OtherColumns, mixed: Sequence[Factor]) -> list[Factor]:
    """Doubt those of the mixed columns that matter, and return them. Times come first, and covariates last."""
    table = columns.table
    doubted: list[Factor] = []
    covariates = []
    for factor in sorted(mixed, key=lambda factor: (not remedies.seems_a_time(factor), factor.depth)):
        if factor.differs and not factor.is_surely_planned:
            covariates.append(factor)
        elif factor.differs:
            table.doubt(f"{factor.difference}, but were taken together", [factor.name], remedies.for_any(factor))
        elif columns.as_doses and _has_doses_of_its_own(factor):
            problem = f"the doses differ from one {factor.name} to another, but were taken for one series"
            table.doubt(problem, [factor.name], remedies.for_any(factor))
        else:
            continue
        doubted.append(factor)
    if covariates:
        _doubt_covariates(table, sorted(covariates, key=lambda factor: not factor.is_planned))
    return doubted


def _doubt_covariates(table: DataTable, covariates: list[Factor]) -> None:
    """A trial may have dozens of columns that go with the outcome, so they share one doubt."""
    first = covariates[0]
    names = [factor.name for factor in covariates]
    if len(covariates) == 1:
        table.doubt(f"{first.difference}, but were taken together", names, remedies.for_any(first))
        return
    ignored = Answer("if these have no bearing on the analysis", {"ignore": names})
    answers = [ignored if "ignore" in answer.options else answer for answer in remedies.for_any(first)]
    table.doubt(f"{first.difference} and by {', '.join(names[1:])}, but were taken together", names, answers)


def _has_doses_of_its_own(factor: Factor) -> bool:
    is_laid_out = factor.is_words and factor.stands_in_runs and factor.is_balanced
    return is_laid_out and not (factor.is_crossed or factor.is_nested or factor.is_serial)


def warn_of_unlike_controls(columns: OtherColumns) -> None:
    """Warn if the controls that the user pools differ at the 5% level."""
    rows = columns.by_cluster or columns.rows
    if not rows.is_control.any():
        return
    controls = rows.only(rows.is_control)
    labels = [factor.place for factor in columns.factors if columns.divides_the_control(factor)]
    parts = dense(controls.groups, controls.table.codes_at(labels))
    if distinct(parts) == controls.finding_count and not columns.has_subjects and columns.clusters is None:
        parts = np.arange(len(parts))
    if distinct(parts) == controls.finding_count:
        columns.table.warn_of_idle("pool-controls", "there is one control")
        return
    pooled = replace(controls, groups=controls.findings)
    pvalue = pooled.pvalue(parts, distinct(parts) - pooled.count)
    if pvalue < 0.05:
        columns.table.warn(f"the controls that were pooled differ (p = {pvalue:.1g}, by an approximate test)")


def doubt_stray_words(table: DataTable, groups: Groups) -> None:
    """A word among dates or numbers, such as "remove", says something of its row. A control's may be its dose."""
    places = table.unused(unnamed=True)
    if not places:
        return
    dosed = table.only(~undosed(table, groups)[groups.members])
    for place in places:
        if words := _stray_words(dosed, place):
            answers = [
                table.ignoring("if those rows count like the others", place),
                table.leaving_out("to leave them out", place, words),
            ]
            if any(map(_LEAVES_OUT.search, words)):
                answers.reverse()
            name = table.label(place)
            found = " or ".join(map(repr, words))
            table.doubt(f"{name} says {found} among dates or numbers, and those rows count too", [name], answers)


def _stray_words(table: DataTable, place: int) -> list[str]:
    if not len(table.rows):
        return []
    column = table.glance(place)
    words: dict[str, int] = {}
    figures = 0
    for text, count in zip(column.texts, np.bincount(column.codes, minlength=column.size).tolist(), strict=True):
        if _FIGURES.fullmatch(text):
            figures += count
        elif count and _WORD.fullmatch(text) and not cells.is_missing(text):
            words[text] = count
    return list(words) if len(words) <= 3 and figures > max(2 * sum(words.values()), 4) else []
