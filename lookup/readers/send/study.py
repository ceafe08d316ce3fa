"""A domain of a SEND study, joined to its animals."""

from dataclasses import replace

from lookup.groups import doubts
from lookup.groups.names import names_a_control, names_an_outsider
from lookup.readers.meaning.studies.joined import Joined
from lookup.readers.meaning.studies.joining import join
from lookup.readers.options import ReadOptions
from lookup.readers.send import LESIONS
from lookup.readers.send.animals import animals_of, confirm_design, notes_on
from lookup.readers.send.domains import records_of
from lookup.readers.send.folder import DataSet, Folder, column


def read_send(source: object, domain: str, options: ReadOptions) -> tuple[Joined, list[str]]:
    """With its footnotes. `by` adds keys to the domain's own."""
    folder = Folder(source, options.encoding)
    animals = animals_of(folder)
    chosen = [name.upper() for name, _ in (*options.conditions, *options.exclusions)] + [*map(str.upper, options.keys)]
    by_fate = any(name.startswith("DS") and name in animals for name in chosen)
    records = records_of(folder, domain, animals, with_early_ends=by_fate)
    # A key that the user says to ignore no longer tells findings apart; but what was examined always does.
    fixed = records.keys if domain in LESIONS else []
    ignored = [name.casefold() for name in options.ignored]
    own = [name for name in ("phase", "sex", *records.keys) if name in fixed or name not in ignored]
    dose = next((name for name in animals if name.startswith("dose")), None)  # the others are in capitals
    is_one_series = "score" in options.headings
    columns = {"subject": "USUBJID", "group": "group", "score": dose, **records.columns, **options.headings}
    by = [*own, *(name for name in options.keys if name.casefold() not in own)]
    control = options.control
    if control is None and "group" not in options.headings:
        control = _control(animals, by_dose=bool(columns["score"]))
    if options.fill or options.decimal:
        doubts.warn(f"--{'fill' if options.fill else 'decimal'} has no effect: SEND fixes how its cells are written")
    options = replace(options, by=by, columns=columns, control=control, fill="none", decimal="point", encoding=None)
    joined = join(records.table, animals, options, (f"{folder.name}, {domain.upper()}", f"{folder.name}, DM"))
    confirm_design(joined, is_one_series=is_one_series)
    notes = [*records.notes, *notes_on(joined)]
    examined_by = len(fixed) - 1 if fixed else 0
    return joined._replace(file=folder.file, sha256=folder.sha256, is_standard=True, examined_by=examined_by), notes


def _control(animals: DataSet, *, by_dose: bool) -> str | None:
    """Where the reader cannot tell by a name or a dose. Some studies put TCNTRL on every set."""
    rows = list(zip(animals["group"], column(animals, "TRTDOS"), column(animals, "TCNTRL"), strict=True))
    undosed = {name for name, dose, _ in rows if dose == "0"}
    marked = undosed or {name for name, _, kind in rows if kind and not names_an_outsider(kind)}
    is_known = any(map(names_a_control, animals["group"])) or (by_dose and undosed)
    return marked.pop() if len(marked) == 1 and not is_known else None
