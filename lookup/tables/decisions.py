"""Decision tables in counts: for each count of the control, those at which an arm is significant."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations

from lookup.catalog.critical import rows_by_design
from lookup.catalog.orders import orders_by_design
from lookup.catalog.rows import Rows
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.limits import MAX_CLOSURE_ARMS, MAX_TABLE
from precompute.model.listing import DASH, VERSION_NOTE, Entry, Listing, Record
from precompute.model.margins import Margin
from precompute.model.options import NOT_GUARANTEED, Options, method_name
from precompute.model.progress import counted
from precompute.model.records import Key, MarginKey

Test = tuple[Options, Margin | None, float]
Ends = tuple[int | None, int | None]  # at least, at most

_HOW_TO = (
    "Read the row of the control's count. An arm is significant if its count is at least, or at most, the one shown.",
    "Step-down: start in the column of all arms, and reject every arm that is significant there. Then move to the "
    "column of the arms that are left, and do the same. Stop when a column rejects no further arm.",
    "Single-step: use the column of all arms alone. A dash: no count is significant.",
)
_HOW_TO_WITH_CSM = (
    _HOW_TO[0],
    "Closed test with csm: reject an arm if every set of arms that includes it, the arm alone too, has some arm that "
    "is significant in that set's column. A column of fewer arms can be the stricter, so check them all.",
    _HOW_TO[2],
)


def _how_to(options: Options) -> tuple[str, ...]:
    return _HOW_TO_WITH_CSM if options.is_csm else _HOW_TO


def _steps(design: Design) -> list[Design]:
    """The designs of the arms that can be left, the largest first."""
    if not design.arms:
        return [design._replace(k=k) for k in range(design.k, 0, -1)]
    if design.k > MAX_CLOSURE_ARMS:
        raise InputError(f"a table in counts takes at most {MAX_CLOSURE_ARMS} unequal arms, got {design.k}")
    subsets = (arms for k in range(design.k, 0, -1) for arms in combinations(design.sizes, k))
    return list(dict.fromkeys(Design.from_sizes(design.n0, arms) for arms in subsets))


def _asked(keys: Iterable[object]) -> Iterator[tuple[Test, Design]]:
    for key in keys:
        if not isinstance(key, Key | MarginKey):
            raise InputError("a table in counts is for the many-to-one tests; leave out dataset, or counts")
        if key.design.k > 1 and not key.options.arms_factor:
            raise InputError(
                f"with statistic {key.options.statistic} and method {key.options.method}, an arm's decision depends "
                "on the other arms' counts, so it has a table in counts only for k = 1; the defaults have one for any k"
            )
        workload.check_computable(key.options, key.design)
        if key.options.is_csm:
            workload.check_orders_of_closure(key.design)
        margin = key.margin if isinstance(key, MarginKey) and not key.margin.is_equality else None
        yield (key.options, margin, key.level), key.design


def decision_listing(keys: Iterable[object], rows: Rows) -> Listing:
    asked = dict.fromkeys(_asked(keys))
    cells = sum((design.n0 + 1) * len(step.copies) for _, design in asked for step in _steps(design))
    if cells > MAX_TABLE:
        raise InputError(f"the table has {cells:,} cells, beyond the limit of {MAX_TABLE:,}; split it")
    from precompute.exact.arms_rule import decision_counts  # loads NumPy

    @cache
    def ends(test: Test, design: Design) -> dict[int, list[Ends]]:
        options, margin, alpha = test
        level = checks.typed_decimal(alpha)
        critical = rows_by_design(rows, *test)
        found = decision_counts(options, margin, design, level, critical, orders_by_design(rows, options))
        return {n: [(up if up <= n else None, down if down >= 0 else None) for up, down in found[n]] for n in found}

    with counted(asked, "designs") as each:
        entries = [
            entry
            for test, design in each
            for step in _steps(design)
            for entry in _entries(test, design, step, ends(test, step))
        ]
    steps = sorted({(step, test): None for test, design in asked for step in _steps(design)}, key=lambda pair: pair[0])
    unequal = any(design.arms for _, design in asked)
    records = [record for step, test in steps for record in _records(test, step, ends(test, step), unequal)]
    tests = list(dict.fromkeys(test for test, _ in asked))
    notes = [
        *dict.fromkeys(line for options, *_ in tests for line in _how_to(options)),
        *dict.fromkeys(f"With the {margin}: {margin.hypothesis(o.alternative)}" for o, margin, _ in tests if margin),
        *([] if all(options.level_guaranteed for options, *_ in tests) else [NOT_GUARANTEED]),
        VERSION_NOTE,
    ]
    return Listing(
        "Exact decisions in counts: k treatments against a control", _without_repeats(records, tests), entries, notes
    )


def _entries(test: Test, design: Design, step: Design, ends: dict[int, list[Ends]]) -> Iterator[Entry]:
    options, margin, alpha = test
    named = f"{options.statistic}, method {method_name(options.method, options.beta)}{f', {margin}' if margin else ''}"
    section = f"{design}: alpha = {alpha}, {options.alternative}, {named}"
    left = f"{step.k} arm{'s' * (step.k > 1)}" if not design.arms else f"arms of {';'.join(map(str, step.sizes))}"
    shown = [end for end, other in (("at most", "greater"), ("at least", "less")) if options.alternative != other]
    for n, by_control in ends.items():
        groups = (left if step == design else f"{left} left", *([f"n = {n}"] if design.arms else []))
        for control, pair in enumerate(by_control):
            counts = dict(zip(("at least", "at most"), pair, strict=True))
            cells = {end: DASH if counts[end] is None else str(counts[end]) for end in shown}
            yield Entry(section, (("control", str(control)),), groups, cells)


def _records(test: Test, step: Design, ends: dict[int, list[Ends]], unequal: bool) -> Iterator[Record]:
    options, margin, alpha = test
    named = {**options._asdict(), "measure": margin and margin.measure, "margin": margin and margin.value}
    arms = {"arms": ";".join(map(str, step.sizes))} if unequal else {}
    for n, by_control in ends.items():
        for control, (at_least, at_most) in enumerate(by_control):
            counts = {"control": control, "at_least": at_least, "at_most": at_most}
            yield {"n0": step.n0, "n": n, "k": step.k, "alpha": alpha, **counts, **arms, **named}


def _without_repeats(records: list[Record], tests: list[Test]) -> list[Record]:
    """The test's own columns stay only where they tell rows apart."""
    varying = {name for name in Options._fields if len({getattr(options, name) for options, *_ in tests}) > 1}
    varying |= {"measure", "margin"} if len({margin for _, margin, _ in tests}) > 1 else set()
    dropped = {*Options._fields, "measure", "margin"} - varying
    return [{name: value for name, value in record.items() if name not in dropped} for record in records]
