"""Decision tables in counts: for each count of the control, those at which an arm is significant."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import combinations

from lookup.catalog.critical import rows_by_design
from lookup.catalog.orders import orders_by_design
from lookup.catalog.rows import Rows
from lookup.labels import SHARED
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.limits import MAX_CLOSURE_ARMS, MAX_TABLE
from precompute.model.listing import DASH, VERSION_NOTE, Entry, Listing, Record
from precompute.model.margins import Margin
from precompute.model.options import NOT_GUARANTEED, Options
from precompute.model.progress import counted
from precompute.model.records import Key, MarginKey
from precompute.model.wording import listed, plural

Test = tuple[Options, Margin | None, float]
Ends = tuple[int | None, int | None]  # at least, at most

_TITLE = "How many affected subjects make a treated group significant"
_LEAD = "Find the row of the number affected in your control, and read off the count that a treated group must reach."
_HOW_TO = (
    "Count the affected subjects in each group: those that died, responded or have the finding. Find the row of the "
    "control's count. A treated group is significant if its count reaches the limit there. A dash: no count does."
)
_STEPS = (
    "Step-down: start under the first heading, and set aside every group that is significant there. Then judge the "
    "rest under the groups that are left. Stop when a step adds none. For a single-step test, use the "
    "first step alone."
)
_STEPS_WITH_CSM = (
    "Closed test with Barnard's order: a group is significant only if every set of groups that includes it, the group "
    "alone too, has some group that reaches the limit under that set's heading. A set of fewer groups can be the "
    "stricter, so check them all. For a single-step test, use the first step alone."
)


def _how_to_step(options: Options) -> str:
    return _STEPS_WITH_CSM if options.is_csm else _STEPS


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
        _HOW_TO,
        *dict.fromkeys(_how_to_step(options) for (options, *_), design in asked if design.k > 1),
        *_example(*next(iter(asked)), ends),
        *dict.fromkeys(f"With the {margin}: {margin.hypothesis(o.alternative)}" for o, margin, _ in tests if margin),
        *([] if all(options.level_guaranteed for options, *_ in tests) else [NOT_GUARANTEED]),
        VERSION_NOTE,
    ]
    return Listing(_TITLE, _without_repeats(records, tests), entries, notes, large=True, lead=_LEAD)


def _example(test: Test, design: Design, ends: Callable[[Test, Design], dict[int, list[Ends]]]) -> Iterator[str]:
    """Yield an example from the first table, unless no count is significant there."""
    n, by_control = next(iter(ends(test, design).items()))
    # A control without any affected subject makes a poor example, so that row comes last.
    for control in [*range(1, len(by_control)), 0]:
        at_least, at_most = by_control[control]
        if at_least is not None:
            limit = f"{at_least} or more"
        elif at_most is not None:
            limit = f"{at_most} or fewer"
        else:
            continue
        column = f', under "{_heading(design, design)}",' if design.k > 1 else ""
        outcome = "reaches that limit" if test[0].is_csm and design.k > 1 else "is significant"
        yield (
            f"Example: the control has {control} affected of {design.n0}. Row {control} of the first table{column} "
            f"shows that a treated group of {n} {outcome} with {limit} affected."
        )
        return


def _caption(test: Test, design: Design) -> str:
    options, margin, alpha = test
    if design.arms:
        treated = f"treated groups of {listed(design.sizes)}"
    else:
        treated = f"{plural(design.k, 'treated group')} of {design.n}"
    direction = SHARED["alternative"].choice(options.alternative)
    if margin:
        direction = f"One-sided, with the {margin}"
        direction += ", for a rate above it" if options.alternative == "greater" else ", for a rate below it"
    method = SHARED["method"].choice(options.method)
    if options.beta:
        method += f", beta = {options.beta}"
    statistic = SHARED["statistic"].choice(options.statistic)
    return f"A control of {design.n0} and {treated}. {direction}; level {alpha}. {method}; {statistic}"


def _heading(design: Design, step: Design) -> str:
    """Return what stands above the columns of one step."""
    if design.k == 1:
        return "treated"
    if step == design:
        return "both groups" if step.k == 2 else f"all {step.k} groups"
    if design.arms:
        return f"left: {listed(step.sizes)}"
    return f"{plural(step.k, 'group')} left"


def _entries(test: Test, design: Design, step: Design, ends: dict[int, list[Ends]]) -> Iterator[Entry]:
    options, _, _ = test
    section = _caption(test, design)
    shown = [end for end, other in (("at most", "greater"), ("at least", "less")) if options.alternative != other]
    for n, by_control in ends.items():
        groups = (_heading(design, step), *([f"group of {n}"] if design.arms else []))
        for control, pair in enumerate(by_control):
            counts = dict(zip(("at least", "at most"), pair, strict=True))
            cells = {end: DASH if counts[end] is None else str(counts[end]) for end in shown}
            yield Entry(section, (("affected controls", str(control)),), groups, cells)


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
