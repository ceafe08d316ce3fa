"""A subject counts once."""

from dataclasses import replace

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined, dense, distinct, first_rows, repeats
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.rows.groups import Groups, finding_codes
from lookup.readers.meaning.structure import remedies
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.structure.scatter import Rows
from lookup.readers.meaning.table import DataTable

_MOST_OCCASIONS = 50


def without_false_ids(table: DataTable) -> DataTable:
    """An empty column identifies nobody, and one value throughout under the heading id is a study's."""
    if not table.has("subject"):
        return table
    ids = table.column("subject").codes[table.rows]
    if ids.min() < ids.max():
        return table
    is_vague = cells.heading_of(table.heading("subject")) == "id" and "subject" not in table.options.headings
    if is_vague or cells.is_missing(table.text_at(0, "subject")):
        return table.without("subject")
    return table


def check_subjects(table: DataTable, groups: Groups) -> None:
    """No id may come twice in a finding, unless each group numbers its own subjects."""
    if not table.has("subject"):
        return
    known = ~table.holds("subject", cells.is_missing)
    named = table.only(known)
    in_finding = named.codes("subject", *table.options.key_roles)
    again = repeats(in_finding)
    if not again.any():
        return
    in_group = combined(named.codes("subject"), groups.cells[known])
    if table.options.breakdown == "clusters":  # each may number its own
        in_group = combined(in_group, named.codes_at(table.breakdown_places()))
    if repeats(in_group).any():
        raise _repeated(named, in_group)

    heading = cells.heading_of(table.heading("subject"))
    are_numbers = all(map(str.isdigit, named.levels(table.places["subject"])))
    outside_largest_group = len(again) - int(np.bincount(groups.members[known]).max())
    if heading == "usubjid" or not are_numbers or 2 * again.sum() <= outside_largest_group:
        raise _repeated(named, in_finding, across_groups=True)
    if heading != "id":
        doubt = f"the numbers in {table.heading('subject')} start anew in each group"
        table.warn(f"{doubt}; took them for different subjects, as the test needs")


def refuse_repeated_subjects(table: DataTable, groups: Groups | None = None) -> None:
    """Refuse a subject that is twice in a finding; or, given the groups, twice in one group of it."""
    codes = table.codes("subject", *table.options.key_roles)
    if groups is not None:
        codes = combined(codes, groups.members)
    if repeats(codes).any():
        raise _repeated(table, codes)


def _repeated(table: DataTable, codes: Codes, *, across_groups: bool = False) -> Question:
    row = int(repeats(codes).argmax())
    first = int(first_rows(codes)[row])
    heading = table.heading("subject")
    problem = f"the subject {table.text_at(row, 'subject')!r} is also in row {table.numbers[first]}"
    columns = [heading]
    answers = []
    if across_groups:
        problem += ", in another group"
        if "blocks" in table.options.offered and not table.options.breakdown:
            answers.append(Answer(f"if every {heading} had each treatment, as a block", {"strata": [heading]}))
    if occasion := _occasion(table, codes, first, row):
        problem += f", with another {occasion.heading}"
        columns.append(occasion.heading)
        if len(occasion.texts) <= _MOST_OCCASIONS:
            answers += remedies.separately(occasion, last_first=True)
    if remedies.takes_clusters(table) and not across_groups:
        answers.append(remedies.clusters_answer(table, heading, is_nested=False))
    unidentified = Answer(f"if {heading} does not identify subjects", {"columns": {"subject": ""}})
    if occasion and _numbers_its_own(occasion, codes):
        answers.insert(0, replace(unidentified, meaning=f"if each {occasion.heading} numbers its own subjects"))
    else:
        answers.append(unidentified)
    problem += ", and would count twice"
    if across_groups and table.has("response") and (np.bincount(dense(codes)) == 2).all():
        problem += " (the analysis paired takes two responses a subject)"
    return table.question(problem, columns, answers, row)


def _numbers_its_own(cohort: Factor, codes: Codes) -> bool:
    """Whether a few ids recur by chance in another cohort. On another occasion, most of the subjects would."""
    is_apart = not repeats(combined(codes, cohort.levels)).any()
    return is_apart and repeats(codes).mean() < 0.2 and kind_of(cohort.heading) in ("experiment", "stratum")


def _occasion(table: DataTable, codes: Codes, first: int, row: int) -> Factor | None:
    """Return the column that best tells a subject's rows apart, such as these two, with the fewest levels."""

    def unfitness(place: int) -> tuple[bool, int, int]:
        levels = table.identities(place)
        return distinct(levels) > _MOST_OCCASIONS, -distinct(codes, levels), distinct(levels)

    differing = [place for place in table.unused() if table.text_in(row, place) != table.text_in(first, place)]
    if not differing:
        return None
    findings = dense(finding_codes(table))
    rows = Rows(table, findings, groups=findings, is_control=np.zeros(len(codes), bool), outcome=None)
    return Factor(rows, min(differing, key=unfitness))
