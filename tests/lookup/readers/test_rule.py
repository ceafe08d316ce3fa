"""Clean tables of every shape, with what real files have. The result is the clean one, or the cause is named."""

import random
import warnings
from dataclasses import dataclass, field

import pytest

import lookup
from lookup.readers import inputs
from lookup.readers.meaning.outcomes.counts import layouts, tallied
from lookup.readers.meaning.pipeline import read_table
from lookup.readers.options import ReadOptions

DOSES = (0, 5, 20, 80)
NAMES = ("Vehicle", "Low", "Mid", "High")
HEADINGS = {
    "group": ["group", "Arm", "Treatment", "TRT01A"],
    "dose": ["dose", "Conc (mg/L)", "Dose [ppm]", "concentration"],
    "x": ["successes", "Affected", "No. dead", "responders", "Immobile", "events", "x", "cases"],
    "n": ["trials", "N", "No. examined", "At risk", "total", "size", "Subjects"],
    "y": ["response", "Outcome", "responder", "y"],
    "value": ["value", "Result", "Measurement (g)", "AVAL", "y"],
}
SHAPES = ("counts", "tanks", "subjects", "frequencies", "values", "summaries", "findings")


@dataclass
class Table:
    """Rows by role; `headings` renames the roles, and has the order of the columns."""

    shape: str
    rows: list
    headings: dict
    options: dict = field(default_factory=dict)

    def add(self, heading, cell, first=False):
        for number, row in enumerate(self.rows):
            row[heading] = cell(number, row)
        self.headings = {heading: heading} | self.headings if first else self.headings | {heading: heading}

    def columns(self):
        return {heading: [row.get(role) for row in self.rows] for role, heading in self.headings.items()}

    @property
    def outcome(self):
        return next(role for role in ("x", "y", "value", "mean") if role in self.headings)


def clean(shape, draw):
    def counts(**more):
        n = draw.randint(21, 49)
        return more | {"x": draw.randint(0, n // 2), "n": n}

    rows_of_group = {
        "counts": lambda: [counts()],
        "tanks": lambda: [counts(tank=tank) for tank in "ABC"],
        "subjects": lambda: [{"y": int(draw.random() < 0.5)} for _ in range(draw.randint(7, 11))],
        "frequencies": lambda: [{"y": y, "freq": draw.randint(3, 30)} for y in (0, 1)],
        "values": lambda: [{"value": round(draw.gauss(50, 9), 2)} for _ in range(draw.randint(4, 7))],
        "summaries": lambda: [{"mean": round(draw.gauss(50, 9), 2), "sd": draw.randint(2, 9) + 0.5, "n": 8}],
        "findings": lambda: [counts(finding=name) for name in ("necrosis", "cyst")],
    }[shape]
    rows = [
        {"group": name, "dose": dose} | row for name, dose in zip(NAMES, DOSES, strict=True) for row in rows_of_group()
    ]
    headings = {role: draw.choice(HEADINGS.get(role, [role])) for role in rows[0]}
    if draw.random() < 0.4:
        del headings["group"]
    if shape == "summaries":
        headings["n"] = draw.choice(["n", "trials", "size"])
    return Table(shape, rows, headings, {"tanks": {"pool": True}, "findings": {"by": ["finding"]}}.get(shape, {}))


def read_findings(source, options):
    return tallied(read_table(source, layouts(options), options), "doses", None)


def read(columns, shape, options):
    """The numbers in order of dose, whatever the groups are called, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if shape == "findings":
            counts, doses, reading, *_ = read_findings(columns, ReadOptions(**options))
            series = [name for name in reading.order if name not in reading.outside]
            found = {key: [(each.get(name), doses[key].get(name)) for name in series] for key, each in counts.items()}
        else:
            reader = inputs.ordered_summaries if shape in ("values", "summaries") else inputs.rising_counts
            arguments, keywords, *_ = reader(columns, **options)
            found = [[round(each, 9) for each in vector] for vector in arguments], keywords
    return found, " ".join(str(each.message) for each in caught if "added up" not in str(each.message))


def notes(table, draw):
    table.add(
        draw.choice(["Notes", "Comment", "remarks 2"]), lambda *_: draw.choice(["", "", "ok", "see p. 3", "late"])
    )


def row_numbers(table, draw):
    heading, start = draw.choice([("X", 1), ("", 1), ("Unnamed: 0", 0), ("Obs", 1), ("Lfd", 1), ("#", 1), ("id", 1)])
    table.add(heading, lambda number, _: number + start, first=True)


def constants(table, draw):
    heading, value = draw.choice([("Study", 4711), ("Year", 2019), ("Lab", "B"), ("Protocol", 7), ("Day", 28)])
    table.add(heading, lambda *_: value)


def covariates(table, draw):
    heading, low, high = draw.choice([("Age", 3, 19), ("Temp (°C)", 18, 21), ("pH", 6, 8), ("Baseline weight", 5, 90)])
    table.add(heading, lambda *_: draw.randint(low, high))


def percentages(table, draw):
    if "x" in table.headings:
        heading, digits = (
            draw.choice(["% affected", "Incidence (%)", "Incidence", "Mortality", "Anteil"]),
            draw.choice([0, 1]),
        )
        table.add(heading, lambda _, row: round(100 * row["x"] / row["n"], digits))


def complements(table, draw):
    if "x" in table.headings:
        table.add(draw.choice(["Normal", "Alive"]), lambda _, row: row["n"] - row["x"])


def agreeing_rivals(table, draw):
    if "x" in table.headings:
        table.add("Tested", lambda _, row: row["n"])
    if "group" in table.headings:
        table.add("grp", lambda _, row: DOSES.index(row["dose"]) + 1)


def ids(table, draw):
    if table.shape in ("subjects", "values"):
        table.add(draw.choice(["Animal", "USUBJID", "Sample code"]), lambda number, _: f"A{number:03}")


def another_order(table, draw):
    draw.shuffle(table.rows)
    table.headings = dict(draw.sample(list(table.headings.items()), len(table.headings)))


HARMLESS = [notes, constants, covariates, percentages, complements, agreeing_rivals, ids, another_order, row_numbers]


def other_outcome(table, row, draw):
    role = table.outcome
    return {"x": lambda: (row["x"] + draw.randint(1, 9)) % row["n"], "y": lambda: 1 - row["y"]}.get(
        role, lambda: row[role] + draw.randint(1, 9)
    )()


def rival_outcome(table, draw):
    names = {"x": ["Incidence", "# Events", "deaths"], "y": ["result", "event"], "value": ["outcome", "Value (mg)"]}
    table.add(
        heading := draw.choice(names.get(table.outcome, ["Average"])), lambda _, row: other_outcome(table, row, draw)
    )
    return heading


def weak_heading_over_the_true_column(table, draw):
    if table.outcome != "mean":
        table.headings[table.outcome] = heading = {"x": "Larvae dead", "y": "Final status", "value": "Dry weight"}[
            table.outcome
        ]
        table.add("events" if table.outcome == "x" else " y", lambda _, row: other_outcome(table, row, draw))
        return heading


def rival_size(table, draw):
    if "n" in table.headings:
        table.add("Animals", lambda _, row: row["n"] + draw.randint(1, 5))
        return "Animals"


def rival_dose(table, draw):
    table.add(heading := draw.choice(["Dosage", "Dose (mg/kg)"]), lambda _, row: row["dose"] ** 2)
    return heading


def counter_for_the_outcome(table, draw):
    if table.outcome == "x":
        table.headings["x"] = "Befund"
        table.add("X", lambda number, _: number + 1, first=True)
        return "Befund"


def time_points(table, draw):
    heading = draw.choice(
        ["Day", "Time (h)", "week", "AVISIT", "Zeit", "Organ", *["Ablesung"] * (table.shape == "tanks")]
    )
    table.add(heading, lambda *_: 1)
    table.rows += [row | {heading: 2, table.outcome: other_outcome(table, row, draw)} for row in table.rows]
    return heading


def flasks_read_twice(table, draw):
    if table.shape == "values":
        table.add("Flask", lambda number, _: number)
        table.add("Messung", lambda *_: "a")
        table.rows += [row | {"Messung": "b", "value": row["value"] * 2} for row in table.rows]
        return "Messung"


def summed(rows, **labels):
    return rows[0] | {role: sum(row[role] for row in rows) for role in ("x", "n")} | labels


def total_of_groups(table, draw):
    if table.shape == "counts":
        name = draw.choice(["Total", "All", "All doses", "Subtotal", "Zusammen", "Drug (any)"])
        table.headings.setdefault("group", "group")
        table.rows.append(summed(table.rows[draw.randint(0, 1) :], group=name, dose=None))
        return name


def total_of_tanks(table, draw):
    if table.shape == "tanks":
        name = draw.choice(["Total", "sum", "A-C"])
        table.rows += [summed(table.rows[start : start + 3], tank=name) for start in range(0, 12, 3)]
        return "total"


def like_the_top_dose(table, **labels):
    table.rows += [row | labels for row in table.rows if row["dose"] == DOSES[-1]]


def reference_item(table, draw):
    name = draw.choice(["Reference item", "Toxic standard", "Positive control", "pos_ctrl", "Screen Failure"])
    if "group" not in table.headings:
        table.add("Item", lambda _, row: "Test item" if row["dose"] else "Control")
    like_the_top_dose(table, group=name, Item=name, dose=draw.choice([1, 500]))
    return name


def second_control(table, draw):
    table.headings.setdefault("group", "group")
    like_the_top_dose(table, group="Solvent control", dose=0)
    return "Solvent control"


def control_of_another_substance(table, draw):
    table.add("Substance", lambda _, row: "A" if row["dose"] else "water")
    table.options["where"] = {"Substance": "A"}
    return "control"


def labels_written_once(table, draw):
    if table.shape in ("tanks", "values", "subjects"):
        for row, above in reversed(list(zip(table.rows[1:], table.rows, strict=False))):
            row |= {"group": None, "dose": None} if row["dose"] == above["dose"] else {}
        table.options["drop_missing"] = True
        return "blank"


TRAPS = [
    rival_outcome,
    weak_heading_over_the_true_column,
    rival_size,
    rival_dose,
    counter_for_the_outcome,
    time_points,
    flasks_read_twice,
    total_of_groups,
    total_of_tanks,
    reference_item,
    second_control,
    control_of_another_substance,
    labels_written_once,
]


@pytest.mark.parametrize("shape", SHAPES)
def test_harmless_changes_change_nothing(shape):
    for seed in range(40):
        table = clean(shape, draw := random.Random(f"{shape}{seed}"))
        expected, said = read(table.columns(), shape, table.options)
        assert not said
        changes = [change for change in HARMLESS if draw.random() < 0.45]
        for change in changes:
            change(table, draw)
        found, said = read(table.columns(), shape, table.options)
        assert found == expected, table
        assert not said or (another_order in changes and "comes first" in said), table


def leads_to(expected, columns, shape, options, depth=2):
    """Whether the user can answer the questions so as to get the clean table's result."""
    try:
        return read(columns, shape, options)[0] == expected
    except lookup.Question as question:
        choices = (answer.added_to(options) for answer in question.answers)
        return depth > 0 and any(leads_to(expected, columns, shape, each, depth - 1) for each in choices)


@pytest.mark.parametrize("trap", TRAPS)
def test_a_trap_gives_the_clean_result_or_its_cause(trap):
    tried = 0
    for shape, seed in ((shape, seed) for shape in SHAPES for seed in range(6)):
        table = clean(shape, draw := random.Random(f"{trap.__name__}{shape}{seed}"))
        expected, _ = read(table.columns(), shape, table.options)
        if not (cause := trap(table, draw)):
            continue
        tried += 1
        for change in (change for change in (notes, constants, covariates) if draw.random() < 0.3):
            change(table, draw) if trap is not time_points or change is not constants else None
        try:
            found, said = read(table.columns(), shape, table.options)
            assert cause in said or (found == expected and trap is not reference_item), table
        except lookup.Question as question:
            assert cause in str(question), table
            assert set(question.columns) <= {heading.strip() for heading in table.headings.values()}
            assert leads_to(expected, table.columns(), shape, table.options), table
    assert tried >= 6
