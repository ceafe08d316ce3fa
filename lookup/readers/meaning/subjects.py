"""A subject counts once."""

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined, first_rows, repeats
from lookup.readers.meaning import remedies
from lookup.readers.meaning.factors import Factor, Rows, dense, distinct
from lookup.readers.meaning.groups import Groups, finding_codes
from lookup.readers.meaning.table import DataTable


def without_false_ids(table: DataTable) -> DataTable:
    """An empty column identifies nobody, and one value throughout under the heading id is a study's."""
    if "subject" not in table.places:
        return table
    vague = cells.heading_of(table.heading("subject")) == "id" and "subject" not in table.options.headings
    ids = table.column("subject").codes[table.rows]
    constant = ids.min() == ids.max()
    return table.without("subject") if constant and (vague or cells.is_missing(table.text_at(0, "subject"))) else table


def check_subjects(table: DataTable, groups: Groups) -> None:
    """No id may come twice in a finding."""
    if "subject" not in table.places:
        return
    if table.options.breakdown == "clusters":  # each may number its own
        groups = groups._replace(cells=combined(groups.cells, *map(table.identities, table.breakdown_places())))
    known = ~table.holds("subject", cells.is_missing)
    named, heading = table.only(known), cells.heading_of(table.heading("subject"))
    ids = named.identities(table.places["subject"])
    in_finding = combined(ids, *(named.identities(table.places[key]) for key in table.options.key_roles))
    if not (again := repeats(in_finding)).any():
        return
    in_group = combined(ids, groups.cells[known])
    if repeats(in_group).any():
        raise _repeated(named, in_group, "")
    largest_group = int(np.bincount(groups.members[known]).max())
    numbered = all(cells.text_of(record.cells["subject"]).isdigit() for record in named.records("subject"))
    if heading == "usubjid" or not numbered or 2 * again.sum() <= len(ids) - largest_group:
        raise _repeated(named, in_finding, ", in another group")
    if heading != "id":
        doubt = f"the numbers in {table.heading('subject')} start anew in each group"
        table.warn(f"{doubt}; took them for different subjects, as the test needs")


def repeated_subject(table: DataTable, groups: Groups | None = None) -> Question | None:
    """Twice in a finding, or in one group of it."""
    keys = (table.identities(table.places[role]) for role in ("subject", *table.options.key_roles))
    codes = combined(*keys, *([] if groups is None else [groups.members]))
    return _repeated(table, codes, "") if repeats(codes).any() else None


def _repeated(table: DataTable, codes: Codes, place: str) -> Question:
    row = int(repeats(codes).argmax())
    first, heading = int(first_rows(codes)[row]), table.heading("subject")
    differing = [at for at in table.unused() if table.text_in(row, at) != table.text_in(first, at)]
    # The column that best tells a subject's rows apart, with the fewest levels.
    differing.sort(
        key=lambda at: (
            distinct(table.identities(at)) > 50,
            -distinct(codes, table.identities(at)),
            distinct(table.identities(at)),
        )
    )
    headings = [table.headings[at] for at in differing[:1]]
    problem = f"the subject {table.text_at(row, 'subject')!r} is also in row {table.numbers[first]}{place}"
    answers = []
    if differing:
        problem += f", with another {headings[0]}"
        findings = dense(finding_codes(table))
        factor = Factor(Rows(table, findings, findings, np.zeros(len(codes), bool), None), differing[0])
        answers = remedies.separately(factor, last_first=True) if len(factor.texts) <= 50 else []
    if "clusters" in table.options.offered and not table.options.breakdown and not place:
        answers.append(remedies.clusters_answer(table, heading, is_nested=False))
    if "blocks" in table.options.offered and not table.options.breakdown and place:
        answers.insert(0, Answer(f"if every {heading} had each treatment, as a block", {"strata": [heading]}))
    answers.append(Answer(f"if {heading} does not identify subjects", {"columns": {"subject": ""}}))
    problem += ", and would count twice"
    if place and "response" in table.places and (np.bincount(dense(codes)) == 2).all():
        problem += " (the analysis paired takes two responses a subject)"
    return table.question(problem, [heading, *headings], answers, row)
