"""What the columns without a role say of the rows. Each is judged by how it divides them, whatever its heading.

A rule stops the analysis where the result would be wrong, and warns where it is merely in doubt.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lookup.groups import doubts
from lookup.groups.names import folded, names_a_unit
from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined
from lookup.readers.meaning import remedies
from lookup.readers.meaning.factors import CLEARLY, Factor, Outcome, Rows, dense, distinct
from lookup.readers.meaning.groups import Groups, finding_codes, undosed
from lookup.readers.meaning.headings import SUBJECT, places_of, suggests
from lookup.readers.meaning.remedies import shown
from lookup.readers.meaning.table import DataTable

_RUNS = 40  # of a longer table of subjects, so many runs of rows are looked at
_RUN_LENGTH = 500
_FEW_LEVELS = 12
_FEW_ROWS = 200  # among more, a column whose cells nearly all differ is not looked into
_FIGURES = re.compile(r"[-+]?[\d.,/:\- T]*\d")
_WORD = re.compile(r"[^\W\d_]{3}\D*")
_LEAVES_OUT = re.compile(r"(?i)remov|exclu|omit|drop|discard|invalid")


class Structure:
    """The columns of one table. `names` are the groups that are compared; `as_doses` says that they are a series."""

    def __init__(
        self, table: DataTable, groups: Groups, outcome: Outcome | None, names: Sequence[str], *, as_doses: bool
    ) -> None:
        self.table = table
        self.as_doses = as_doses
        self.has_subjects = table.shape not in ("counts", "summaries")
        # Repeated rows of counts are asked about in any case, unless an option says what they are.
        self._is_undecided = not (self.has_subjects or table.options.pool or table.options.breakdown)
        self.rows = _rows(table, groups, outcome, names, sampled=self.has_subjects)
        self.clusters = _clusters(self.rows.table)
        self._by_cluster: Rows | None = None
        if self.clusters is not None:
            self._by_cluster = self.rows.merged(combined(self.rows.groups, self.clusters))
        self.factors = [factor for factor in map(self._factor, other_places(table)) if factor]

    def _factor(self, place: int) -> Factor | None:
        """A column that is the same within each cluster is judged by the clusters."""
        factor = Factor(self.rows, place)
        count = factor.count_by_finding
        is_nearly_unique = _FEW_ROWS < len(factor.levels) < 1.1 * count
        if is_nearly_unique or count == distinct(self.rows.findings):
            return None
        if (
            self._by_cluster
            and self.clusters is not None
            and distinct(self.rows.groups, self.clusters, factor.levels) == len(self._by_cluster.groups)
        ):
            return Factor(self._by_cluster, place)
        return factor

    def refuse_misreadings(self) -> None:
        """Raise the first question. Subjects that recur come early, as they make any other column seem to matter."""
        rules: list[Callable[[Factor], Question | None]] = [
            self._mixed_units,
            self._two_controls,
            self._other_series,
            self._hidden_doses,
            self._same_subjects,
            self._occasions,
            self._merged_experiments,
            self._pooled_experiments,
            self._pairs,
        ]
        coarsest_first = sorted(self.factors, key=lambda factor: len(factor.sizes))
        for rule in rules:
            for factor in coarsest_first:
                if question := rule(factor):
                    raise question

    def _ask(self, problem: str, factor: Factor, answers: Sequence[Answer]) -> Question:
        """To ignore a column that stops the analysis is a last resort."""
        marked = [replace(answer, is_last_resort="ignore" in answer.options) for answer in answers]
        answers = sorted(marked, key=lambda answer: answer.is_last_resort)
        return self.table.question(problem, [self.table.headings[factor.place] or factor.name], answers)

    def _mixed_units(self, factor: Factor) -> Question | None:
        """Numbers are never converted. Where there are doses, a control's unit says nothing."""
        has_doses = "score" in self.table.places
        if not (has_doses or self.table.places.keys() & {"value", "mean"}):
            return None
        written = [text for text, missing in zip(factor.texts, factor.is_missing, strict=True) if not missing]
        units = np.array([folded(text).replace(" ", "") if names_a_unit(text) else "" for text in factor.texts])
        if 2 * np.count_nonzero(units) <= len(written) or all(len(text) == 1 for text in written):
            return None
        counted = units[factor.levels] != ""
        if has_doses:
            counted &= ~factor.rows.is_control
        findings = factor.rows.findings[counted]
        codes = np.unique(units, return_inverse=True)[1][factor.levels[counted]]
        if distinct(findings, codes) == distinct(findings):
            return None
        problem = (
            f"{factor.name} has several units ({shown(factor, factor.levels_among(counted))}), which are not converted"
        )
        same = Answer("if the numbers are in one unit already", {"ignore": [factor.name]})
        return self._ask(problem, factor, [*remedies.separately(factor), same])

    def _two_controls(self, factor: Factor) -> Question | None:
        if not self._divides_the_control(factor) or self.table.options.pool_controls:
            return None
        levels = shown(factor, factor.levels_among(factor.rows.is_control))
        problem = f"{factor.name} divides the control alone ({levels}), as two controls or a reference item would"
        pooled = Answer("for all as one control", {"pool_controls": True})
        return self._ask(problem, factor, [*remedies.one_control(factor), pooled, remedies.ignoring(factor)])

    def _divides_the_control(self, factor: Factor) -> bool:
        rows = factor.rows
        divided = factor.parts_by_group[rows.groups] > 1
        if not divided.any() or divided[~rows.is_control].any() or rows.is_control.all():
            return False
        if set(factor.levels_among(rows.is_control)) <= set(factor.levels_among(~rows.is_control)):
            return False
        is_label = len(factor.texts) == 2 or (factor.numbers is None and not factor.is_count)
        if not is_label or (factor.restates_outcome and len(rows.groups) > 2 * len(factor.texts) and self.has_subjects):
            return False
        shares = factor.sizes[factor.parts] / np.bincount(rows.groups)[rows.groups]
        if not self.has_subjects or rows is self._by_cluster:
            return not factor.is_missing.any() or shares.min() >= 0.2
        return factor.repeats_in_parts and (shares.min() >= 0.2 or factor.differs)

    def _other_series(self, factor: Factor) -> Question | None:
        """Words that are the same within each dose, and put some doses apart from the others."""
        if not self.as_doses or factor.rows.is_control.all() or factor.numbers is not None:
            return None
        dosed = Factor(factor.rows.only(~factor.rows.is_control), factor.place)
        if dosed.divides_groups or dosed.numbers is not None or dosed.is_missing.any():
            return None
        if not distinct(dosed.rows.findings) < dosed.count_by_finding < dosed.rows.count:
            return None
        levels = shown(factor, factor.levels_among(~factor.rows.is_control))
        problem = f"{factor.name} divides the doses ({levels}), as another compound, unit or run would"
        answers = [*remedies.separately(factor), Answer("if they are one series", {"ignore": [factor.name]})]
        if len(dosed.levels) > 3 * distinct(dosed.rows.findings):
            return self._ask(problem, factor, answers)
        doubts.offer(self._ask(problem, factor, answers))  # two of three notes may well be equal, so no warning
        return None

    def _hidden_doses(self, factor: Factor) -> Question | None:
        """Doses within the groups: the column of doses itself, or chosen numbers that are 0 in the control."""
        rows = factor.rows
        if not factor.divides_groups or factor.numbers is None or len(factor.texts) < 3 or factor.restates_outcome:
            return None
        is_dose = factor.place == self.table.places.get("score")
        in_control = np.nan_to_num(factor.numbers[factor.levels[rows.is_control]])
        spares_control = len(in_control) > 0 and not in_control.any()
        if is_dose and self._is_undecided:
            is_hidden = spares_control or factor.is_planned
        elif is_dose:
            is_hidden = factor.is_planned and (spares_control or factor.differs)
        else:
            is_hidden = factor.is_planned and spares_control and factor.differs
        if not is_hidden:
            return None
        answers = [
            Answer(f"for a group each {factor.name}", {"columns": {"group": factor.name, "score": factor.name}}),
            *remedies.separately(factor, last_first=True),
            Answer("to take them together", {"ignore": [factor.name]}),
        ]
        return self._ask(f"a group's rows differ in {factor.name}, which seems to be a dose", factor, answers)

    def _merged_experiments(self, factor: Factor) -> Question | None:
        if self._is_undecided or factor.is_crossed or not factor.repeats_in_parts:
            return None
        if factor.is_nested or self._divides_the_control(factor):
            return None
        if not factor.is_planned or factor.restates_outcome or not factor.differs:
            return None
        if factor.numbers is not None and not factor.is_count and len(factor.texts) > _FEW_LEVELS:  # such as an age
            return None
        problem = (
            f"the groups do not all have the same {factor.name}, and {_difference(factor)}, as merged experiments would"
        )
        return self._ask(problem, factor, remedies.remedies(factor, is_time=False))

    def _pooled_experiments(self, factor: Factor) -> Question | None:
        """The same of counts that are added up, where an experiment has one row at a dose."""
        if not self.table.options.pool or self.has_subjects or self.clusters is not None or not factor.divides_groups:
            return None
        if not (factor.is_words and factor.is_contiguous) or factor.is_crossed or factor.repeats_in_parts:
            return None
        pvalue = factor.rows.pvalue(factor.parts, len(factor.sizes) - factor.rows.count)
        if pvalue >= CLEARLY or factor.is_nested or self._divides_the_control(factor):
            return None
        problem = f"the groups do not all have the same {factor.name}, and the rows that would be added up differ by it"
        return self._ask(problem, factor, [*remedies.separately(factor), remedies.ignoring(factor)])

    def _same_subjects(self, factor: Factor) -> Question | None:
        """Levels that repeat, each inside one group: a subject that was measured again, or a tank."""
        if self.clusters is not None or not factor.repeats_in_parts or not factor.is_nested:
            return None
        if np.median(factor.parts_by_group) < 2 or factor.restates_outcome:
            return None
        if not (factor.is_words or _numbers_units(factor)):
            return None
        within = [other for other in self.factors if _runs_through(other, factor)]
        times = [other for other in within if remedies.seems_a_time(other)]
        occasions = []
        if times:
            occasions = remedies.separately(times[0], last_first=True)
        elif within and within[0].numbers is not None:  # days, or just the numbers of a tank's fish
            occasions = remedies.separately(within[0], last_first=True)[:2]
        elif within:
            occasions = remedies.separately(within[0])
        answers = [*remedies.as_clusters(factor), *occasions]
        is_rate = factor.rows.outcome is not None and factor.rows.outcome.is_rate
        if (is_rate and (times or not self.has_subjects)) or (times and remedies.is_a_course(times[0])):
            answers = [*occasions, *remedies.as_clusters(factor)]
        if suggests("group", self.table.headings[factor.place]):
            answers.insert(0, Answer(f"if {factor.name} names the groups", {"columns": {"group": factor.name}}))
        answers.append(Answer("if the rows are independent subjects all the same", {"ignore": [factor.name]}))
        level = int(np.bincount(factor.levels).argmax())
        example = f"{factor.texts[level]} has {np.count_nonzero(factor.levels == level):,} rows"
        problem = f"each {factor.name} is in one group and comes again ({example})"
        return self._ask(f"{problem}, as a tank or a subject that was observed repeatedly would", factor, answers)

    def _occasions(self, factor: Factor) -> Question | None:
        """The same times in every group, at which the rows differ or, for counts, hold the same number of subjects."""
        outcome = factor.rows.outcome
        if outcome is None or not (factor.is_crossed and factor.is_planned) or factor.restates_outcome:
            return None
        if self.clusters is not None and not outcome.is_rate:  # a cluster's mean may well be over times
            return None
        if self.has_subjects and factor.is_count and not factor.repeats_in_parts:  # see `_pairs`
            return None
        if remedies.has_ids(self.table) and not remedies.names_occasions(factor):  # then it is only in doubt
            return None
        within = [other for other in self.factors if _runs_through(other, factor)]
        if self.has_subjects:
            is_suspect = factor.differs and any(other.differs for other in within)
            is_steady = False
        else:
            sizes = np.unique(outcome.sizes, return_inverse=True)[1]
            is_steady = distinct(factor.rows.groups, sizes) == factor.rows.count
            # The tanks differ in size, but each keeps its own from one level to the next.
            is_suspect = not is_steady and any(
                len(other.sizes) >= 4 and distinct(other.parts, sizes) == len(other.sizes) for other in within
            )
        is_time = remedies.is_a_time(factor) and (factor.differs or factor.has_trend or is_steady)
        if not (is_time or is_suspect or remedies.names_occasions(factor)):
            return None
        answers = remedies.remedies(factor, is_time=True)
        levels = shown(factor, sorted(range(len(factor.texts)), key=factor.ranks.__getitem__))
        problem = f"a group's rows differ in {factor.name} ({levels}), and seem to be no replicates"
        return self._ask(f"{problem}, but the same subjects or another treatment", factor, answers)

    def _pairs(self, factor: Factor) -> Question | None:
        """Levels that each have one row in every group, and those rows alike."""
        if factor.repeats_in_parts or not self.has_subjects or not factor.is_planned:
            return None
        if self.clusters is not None and not remedies.as_strata(factor):
            return None
        if len(factor.texts) < 4 or factor.restates_outcome or not factor.differs:
            return None
        if factor.is_count and factor.rows.are_sorted and self.clusters is None:  # and were then numbered
            return None
        problem = f"each {factor.name} has a row in every group, and those rows are alike (p = {factor.pvalue:.1g})"
        problem += ", so they seem to be pairs, blocks or times, which this test does not allow for"
        independent = Answer("to take the rows for independent subjects all the same", {"ignore": [factor.name]})
        answers = [*remedies.as_strata(factor), independent]
        is_pair = factor.rows.count == 2 * distinct(factor.rows.findings) or not factor.is_count
        if is_pair and self.clusters is None and factor.count_by_finding > 2 * factor.rows.count:
            return self._ask(problem, factor, answers)
        self.table.doubt(problem, [factor.name], answers)  # rows numbered in the order of something else look the same
        return None

    def mixed(self) -> list[Factor]:
        """Return the columns that seem to be factors of the design, whose parts are taken together."""
        return list(filter(self._is_mixed, self.factors))

    def _is_mixed(self, factor: Factor) -> bool:
        if not factor.divides_groups or factor.restates_outcome:
            return False
        if self.table.options.pool_controls and self._divides_the_control(factor):
            return False
        if self._lies_within_clusters(factor):
            return False
        if not factor.repeats_in_parts:  # a row for each sex, say; `_pairs` has spoken for subjects that are alike
            return factor.is_planned and not factor.is_count and not (self.has_subjects and factor.differs)
        if _numbers_subjects(factor) and not factor.differs:
            return False
        return factor.is_planned or (factor.is_words and len(factor.texts) <= _FEW_LEVELS)

    def _lies_within_clusters(self, factor: Factor) -> bool:
        """Whether each level belongs to one cluster, as the bees of a colony do. The cluster counts once anyway."""
        if self.clusters is None or factor.rows is not self.rows or not factor.is_nested:
            return False
        return distinct(factor.parts, self.clusters) < 1.1 * len(factor.sizes)

    def doubt_differences(self) -> list[Factor]:
        """Warn of the mixed columns that matter, and return them."""
        doubted = []
        for factor in self.mixed():
            is_partial = self.as_doses and factor.is_words and factor.stands_in_runs and factor.is_balanced
            if factor.differs:
                problem = f"{_difference(factor)}, but were taken together"
            elif is_partial and not (factor.is_crossed or factor.is_nested or factor.is_count):
                problem = f"the doses differ from one {factor.name} to another, but were taken for one series"
            else:
                continue
            self.table.doubt(problem, [factor.name], remedies.remedies(factor))
            doubted.append(factor)
        return doubted

    def warn_of_unlike_controls(self) -> None:
        """Warn if the controls that the user pools differ at the 5% level."""
        rows = self._by_cluster or self.rows
        if not rows.is_control.any():
            return
        controls = rows.only(rows.is_control)
        labels = [factor.place for factor in self.factors if self._divides_the_control(factor)]
        parts = dense(controls.groups, *map(controls.table.identities, labels))
        if distinct(parts) == distinct(controls.findings) and not self.has_subjects and self.clusters is None:
            parts = np.arange(len(parts))
        if distinct(parts) == distinct(controls.findings):
            self.table.warn_of_idle("pool-controls", "there is one control")
            return
        pooled = replace(controls, groups=controls.findings)
        pvalue = pooled.pvalue(parts, distinct(parts) - pooled.count)
        if pvalue < 0.05:
            self.table.warn(f"the controls that were pooled differ (p = {pvalue:.1g}, by an approximate test)")


def doubt_stray_words(table: DataTable, groups: Groups) -> None:
    """A word among dates or numbers, such as "remove", says something of its row. A control's may be its dose."""
    places = table.unused(unnamed=True)
    dosed = table.only(~undosed(table, groups)[groups.members]) if places else table
    for place in places if len(dosed.rows) else ():
        column = dosed.glance(place)
        texts = column.texts
        counts = np.bincount(column.codes, minlength=len(texts))
        figures = sum(count for text, count in zip(texts, counts, strict=True) if _FIGURES.fullmatch(text))
        words = {text: count for text, count in zip(texts, counts, strict=True) if count and _is_a_word(text)}
        if 0 < len(words) <= 3 and figures > max(2 * sum(words.values()), 4):
            name = table.label(place)
            answers = [
                Answer("if those rows count like the others", {"ignore": [name]}),
                Answer("to leave them out", {"where": {f"{name}!": list(words)}}),
            ]
            if any(_LEAVES_OUT.search(text) for text in words):
                answers.reverse()
            found = " or ".join(map(repr, words))
            table.doubt(f"{name} says {found} among dates or numbers, and those rows count too", [name], answers)


def _is_a_word(text: str) -> bool:
    return bool(_WORD.fullmatch(text)) and not cells.is_missing(text)


def _numbers_units(factor: Factor) -> bool:
    """Whether its numbers are those of tanks or subjects. Rounded measurements recur unevenly, and in no order."""
    are_many = np.median(factor.parts_by_group) > 5 and (factor.sizes[factor.parts] > 1).mean() > 0.9
    is_even = distinct(factor.rows.groups, factor.sizes[factor.parts]) == factor.rows.count
    return bool(are_many or is_even or (factor.is_planned and factor.stands_in_runs))


def _numbers_subjects(factor: Factor) -> bool:
    """Whether it counts up further than a level recurs, as the fish of each tank do."""
    return factor.is_count and factor.parts_by_group.mean() > 2 * factor.sizes.mean()


def _difference(factor: Factor) -> str:
    pvalue = f"p = {factor.pvalue:.1g}" if factor.pvalue > 1e-6 else f"p < {CLEARLY}"
    return f"a group's rows differ by {factor.name} ({shown(factor, list(range(len(factor.texts))))}: {pvalue})"


def _runs_through(inner: Factor, outer: Factor) -> bool:
    """Whether each part of the outer column has the same levels of the inner one, as a subject has its days."""
    if inner is outer or inner.rows is not outer.rows or not inner.is_crossed or not inner.divides_groups:
        return False
    count = distinct(outer.parts, inner.levels)
    is_once = count > 0.9 * len(inner.levels) or (inner.is_planned and count >= 2 * len(outer.sizes))
    return is_once and count > len(outer.sizes) and not inner.has_gaps and not inner.restates_outcome


def other_places(table: DataTable) -> list[int]:
    """Return the columns without a role, with those of the subjects and of the doses, which may divide a group too."""
    places = list(table.unused(unnamed=True))
    if table.options.headings.get("subject") == "":
        places = [place for place in places if place not in places_of("subject", SUBJECT["subject"], table.headings)]
    roles = [role for role in ("subject", "score") if role in table.places and role != table.group_role]
    return [*(table.places[role] for role in roles), *places]


def _clusters(table: DataTable) -> Codes | None:
    if table.options.cluster_rows:
        return np.arange(len(table.rows))
    if table.options.breakdown == "clusters":
        return combined(*map(table.identities, table.breakdown_places()))
    return None


def _rows(table: DataTable, groups: Groups, outcome: Outcome | None, names: Sequence[str], *, sampled: bool) -> Rows:
    """Those of the groups that are compared, in which someone was observed."""
    is_control = undosed(table, groups)
    is_compared = np.array([name in names for name in groups.names])
    indices = np.arange(len(table.rows))
    if sampled and len(indices) > _RUNS * _RUN_LENGTH:
        starts = np.linspace(0, len(indices) - _RUN_LENGTH, _RUNS, dtype=int)
        indices = (starts[:, None] + np.arange(_RUN_LENGTH)).ravel()
        table = table.part(indices)
    members = groups.members[indices]
    codes = combined(groups.cells[indices], *map(table.identities, table.strata_places()))
    rows = Rows(
        table, dense(finding_codes(table)), dense(codes), is_control[members], outcome and outcome.only(indices)
    )
    kept = is_compared[members]
    if rows.outcome is not None:
        kept &= (rows.outcome.sizes > 0) & ~np.isnan(rows.outcome.values)
    return rows.only(kept) if kept.any() else replace(rows, outcome=None)
