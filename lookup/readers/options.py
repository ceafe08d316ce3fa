"""What a user can tell the reader."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from lookup.labels import BREAKDOWN, READING, STUDY
from lookup.options import flag, options_of, text, whole_number
from precompute.model import checks
from precompute.model.errors import InputError

_MOST_TRIALS = 10**9


def _pairs(texts: Sequence[str], usage: str) -> list[tuple[str, str]]:
    parts = [typed.partition("=") for typed in texts]
    for name, sign, value in parts:
        if not (name.strip() and sign):
            raise InputError(f"{usage}; got {name + sign + value!r}")
    return [(name.strip(), value.strip()) for name, _, value in parts]


def _typed_columns(_: str, texts: Sequence[str]) -> dict[str, str]:
    roles = _pairs(texts, "--column takes ROLE=HEADING, such as successes=deaths")
    if len(columns := {role.lower(): heading for role, heading in roles}) < len(set(roles)):
        raise InputError(f"--column gives one role several headings: {', '.join(texts)}")
    return columns


def _typed_where(_: str, texts: Sequence[str]) -> dict[str, list[str]]:
    pairs = _pairs(texts, "--where takes COLUMN=VALUE or COLUMN!=VALUE, such as sex=F")
    return {column: [value for name, value in pairs if name == column] for column, _ in pairs}


def _typed_names(_: str, texts: Sequence[str]) -> list[str]:
    lines = (" ".join(typed.splitlines()) for typed in texts)
    return [name.strip() for line in lines for name in next(csv.reader([line]), []) if name.strip()]


_COLUMNS = text(
    "Your heading for a column, its position as #4, a sum as a+b or a..z, or nothing for none; repeatable.",
    "ROLE=HEADING",
    "--column",
    parse=_typed_columns,
    repeatable=True,
).labelled("Roles of columns", READING, "The lists over the file's first rows set these.")
_WHERE = text(
    "Keep only such rows, or with != leave them out; repeatable.", "COLUMN=VALUE", parse=_typed_where, repeatable=True
).labelled("Only these rows", READING, "Such as sex=F, or day!=0 to leave rows out. One a line.")
_BY = text(
    "The columns that name a finding, outermost first.", "A,B,...", parse=_typed_names, repeatable=True
).labelled("Columns that name a finding", STUDY, "The outermost first: sex, organ, finding.")
_CLUSTERS = _BY._replace(
    help="The column of tanks or litters, each of which then counts once.", metavar="COLUMN"
).labelled("Column of tanks or litters", BREAKDOWN, "Each of them then counts once.")
_STRATA = _BY._replace(help="The columns of strata, such as centres, within which the groups are compared.").labelled(
    "Columns of centres or blocks", BREAKDOWN, "The groups are compared within each."
)
_BLOCKS = _BY._replace(
    help="The column of complete blocks, each with one value or cluster of every group.", metavar="COLUMN"
).labelled("Column of complete blocks", BREAKDOWN, "Each has one value or tank of every group.")
_TIME = text("The column of each animal's time of death, to allow for survival.", "COLUMN").labelled(
    "Column of the time of death", BREAKDOWN, "To allow for survival."
)
_FATAL = text("For Peto's test: the column that says whether the tumour killed the animal.", "COLUMN").labelled(
    "Column that marks fatal tumours", BREAKDOWN, "", shown_with=("method", "peto")
)
_CLUSTER_ROWS = flag("Take each row of counts for a tank or litter.").labelled(
    "Each row is a tank or litter", BREAKDOWN, ""
)
BREAKDOWNS = ("clusters", "strata", "time")
_SUCCESS = text(
    "A response that counts as a success, if not 1, yes or true; repeatable.", "VALUE", repeatable=True
).labelled("Words for affected", READING, "If not 1, yes or true. One a line.")
_FAILURE = text("A response that counts as a failure; repeatable.", "VALUE", repeatable=True).labelled(
    "Words for unaffected", READING, "One a line."
)
_IGNORE = text("A column that has no bearing on the analysis; repeatable.", "HEADING", repeatable=True).labelled(
    "Ignored columns", READING, "One a line."
)
_CONTROL = text("The control group (default: dose 0 or a name like vehicle, else the first).", "NAME").labelled(
    "Control group", STUDY, "Empty: dose 0 or a name like vehicle, else the first."
)
_BLANK_AS_NO = flag("Read an empty response as no, and an empty count as 0.").labelled(
    "An empty response means unaffected", READING, ""
)
_DROP_MISSING = flag("Leave out the rows that lack a value, and count them.").labelled(
    "Leave out rows that lack a value", READING, ""
)
_TRIALS = whole_number("The number of subjects in every row, if no column has it.", "N", 1, _MOST_TRIALS).labelled(
    "Subjects in every row", READING, "If no column has the number examined."
)
_IGNORE_CASE = flag("Take names that differ in case or final punctuation alone for one group.").labelled(
    "Control and control are one group", READING, ""
)
_POOL = flag("Add up the rows of a group, such as those of its tanks or litters.").labelled(
    "Add up the rows of each group", READING, ""
)
_POOL_CONTROLS = flag("Take all the controls, such as water and solvent, for one group.").labelled(
    "Pool the controls", READING, "Such as water and solvent."
)
_FILL = text("down if a blank label repeats the one above, or none.", "HOW").labelled(
    "A blank label", READING, "", words={"down": "Repeats the one above", "none": "Stays blank"}
)
_ENCODING = text("The code page of a text file that is not Unicode.", "NAME").labelled(
    "Character set", READING, "For a text file that is not Unicode, such as cp1252."
)
_SHEET = text("The workbook's sheet.", "NAME").labelled("Sheet", READING, "")
_RANGE = text("The table's cells, such as B10:I50, if the sheet holds other things too.", "CELLS").labelled(
    "Cells of the table", READING, "Such as B10:I50, if the sheet holds other things too."
)
_DECIMAL = text("point or comma, where the file leaves it open.", "MARK").labelled(
    "Decimal mark", READING, "", words={"point": "Point", "comma": "Comma"}
)
_WIDE = text("columns or rows, if each of those holds a group's values.", "HOW").labelled(
    "A group's values stand in", READING, "", words={"columns": "A column of its own", "rows": "A row of its own"}
)


@dataclass(frozen=True)
class ReadOptions:
    """As the user gives them. The properties check them, and bring them into one form."""

    by: Annotated[str | Sequence[str] | None, _BY] = ()
    control: Annotated[str | float | None, _CONTROL] = None
    success: Annotated[object, _SUCCESS] = None
    failure: Annotated[object, _FAILURE] = None
    blank_as_no: Annotated[bool, _BLANK_AS_NO] = False
    columns: Annotated[Mapping[str, str | None] | None, _COLUMNS] = None
    where: Annotated[Mapping[str, object] | None, _WHERE] = None
    drop_missing: Annotated[bool, _DROP_MISSING] = False
    pool: Annotated[bool, _POOL] = False
    pool_controls: Annotated[bool, _POOL_CONTROLS] = False
    fill: Annotated[str | None, _FILL] = None
    ignore: Annotated[str | Sequence[str] | None, _IGNORE] = None
    encoding: Annotated[str | None, _ENCODING] = None
    sheet: Annotated[str | None, _SHEET] = None
    decimal: Annotated[str | None, _DECIMAL] = None
    clusters: Annotated[str | Sequence[str] | None, _CLUSTERS] = None
    strata: Annotated[str | Sequence[str] | None, _STRATA] = None
    time: Annotated[str | None, _TIME] = None
    fatal: Annotated[str | None, _FATAL] = None
    cluster_rows: Annotated[bool, _CLUSTER_ROWS] = False
    wide: Annotated[str | None, _WIDE] = None
    trials: Annotated[int | None, _TRIALS] = None
    ignore_case: Annotated[bool, _IGNORE_CASE] = False
    range: Annotated[str | None, _RANGE] = None
    offered: tuple[str, ...] = ()  # which of by, blocks, doses and the breakdowns the analysis takes

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The headings that tell one finding from another."""
        return _names("by", self.by)

    @cached_property
    def breakdown(self) -> str | None:
        """The option that says what a group's rows are. Blocks may hold clusters."""
        given = [kind for kind in BREAKDOWNS if _names(kind, getattr(self, kind))]
        if given == ["clusters", "strata"] and "blocks" in self.offered:
            given = ["clusters"]
        if self.cluster_rows and (given or self.pool):
            raise InputError(f"--cluster-rows and --{given[0] if given else 'pool'} cannot be combined")
        if len(given) > 1:
            raise InputError(f"--{given[0]} and --{given[1]} cannot be combined: no method here allows for both")
        if self.fatal is not None and given != ["time"]:
            raise InputError("--fatal needs --time COLUMN, and method peto")
        if self.cluster_rows:
            return "clusters"
        return given[0] if given else None

    @cached_property
    def breakdown_roles(self) -> dict[str, str]:
        """The headings that it names, by role. Blocks come before their clusters."""
        if self.breakdown == "time":
            names = tuple(dict.fromkeys(_names("time", self.time)))
            if len(names) > 1:
                raise InputError(f"time takes one column, got {', '.join(names)}")
            return {"time": names[0]} | ({} if self.fatal is None else {"fatal": str(self.fatal)})
        clusters = [name for name in _names("clusters", self.clusters) if name not in self.strata_roles.values()]
        return self.strata_roles | _by_role("clusters", clusters)

    @cached_property
    def strata_roles(self) -> dict[str, str]:
        return _by_role("strata", _names("strata", self.strata))

    @property
    def clusters_name_their_block(self) -> bool:
        return set(self.strata_roles.values()) <= set(_names("clusters", self.clusters))

    def reserved(self, role: str) -> tuple[str, ...]:
        """The headings that cannot have this role. A cluster may be named by its group and its number."""
        named = tuple(self.breakdown_roles.values())
        shared = self.breakdown == "clusters" and len(named) > 1 and role in ("group", "score")
        return (*self.keys, *self.ignored, *(() if shared else named))

    @cached_property
    def headings(self) -> dict[str, str]:
        """By role; empty if no column has that role."""
        return {role: "" if name is None else str(name) for role, name in _mapping("columns", self.columns).items()}

    @cached_property
    def key_roles(self) -> list[str]:
        return [f"by {number}" for number in range(1, len(self.keys) + 1)]

    @cached_property
    def conditions(self) -> list[tuple[str, str]]:
        """Headings, each with one value that a row may have."""
        return [(name, value) for name, value in self._filters if not name.endswith("!")]

    @cached_property
    def exclusions(self) -> list[tuple[str, str]]:
        """Headings, each with one value that a row must not have."""
        return [(name[:-1].rstrip(), value) for name, value in self._filters if name.endswith("!")]

    @cached_property
    def _filters(self) -> list[tuple[str, str]]:
        """From {"sex": "F", "arm!": "All"}."""
        where = _mapping("where", self.where).items()
        return [(name.removesuffix("="), typed) for name, value in where for typed in _texts(f"where {name}", value)]

    @cached_property
    def row_size(self) -> int | None:
        """The number of subjects in every row of counts, if the user gives it."""
        return None if self.trials is None else checks.count("trials", self.trials, 1, _MOST_TRIALS)

    @cached_property
    def successes(self) -> list[str]:
        return [] if self.success is None else _texts("success", self.success)

    @cached_property
    def failures(self) -> list[str]:
        return [] if self.failure is None else _texts("failure", self.failure)

    @cached_property
    def ignored(self) -> list[str]:
        return [] if self.ignore is None else _texts("ignore", self.ignore)


def _names(option: str, value: object) -> tuple[str, ...]:
    if value is None:
        return ()
    if isinstance(value, str):
        return (value,)
    return tuple(map(str, checks.sequence(option, value)))


def _by_role(kind: str, headings: Sequence[str]) -> dict[str, str]:
    """The role is `kind`, with a number if there are several."""
    unique = list(dict.fromkeys(headings))
    if len(unique) == 1:
        return {kind: unique[0]}
    return {f"{kind} {number}": heading for number, heading in enumerate(unique, 1)}


def _mapping(name: str, value: object) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping by name, got {checks.shown(value)}")
    return {str(key): item for key, item in (value or {}).items()}


def _texts(name: str, value: object) -> list[str]:
    values = None if isinstance(value, str) else checks.as_list(list(value) if isinstance(value, set) else value)
    if values == []:
        raise InputError(f"{name} lists no value")
    return list(map(str, [value] if values is None else values))


BREAKDOWN_OPTIONS = options_of(ReadOptions, without=["by"])
STRATA_OPTIONS = options_of(BREAKDOWN_OPTIONS, without=["clusters", "cluster_rows", "time", "fatal"])
COUNT_OPTIONS = options_of(STRATA_OPTIONS, without=["strata"])
RESPONSE_OPTIONS = options_of(COUNT_OPTIONS, without=["trials"])
GROUP_OPTIONS = options_of(RESPONSE_OPTIONS, without=["success", "failure", "blank_as_no"])
CLUSTER_OPTIONS = {**GROUP_OPTIONS, "clusters": BREAKDOWN_OPTIONS["clusters"]}


def _in_blocks(strata: Annotated[str | Sequence[str] | None, _BLOCKS] = None) -> None:
    """For measurements, strata are complete blocks."""


BLOCK_OPTIONS = {**CLUSTER_OPTIONS, **options_of(_in_blocks)}
FILE_OPTIONS = options_of(GROUP_OPTIONS, without=["control", "pool_controls", "fill", "ignore", "wide", "ignore_case"])
_CONDITION = _CONTROL._replace(help="The control's column or condition (default: a name like placebo or before).")
PAIR_OPTIONS = {
    **options_of(RESPONSE_OPTIONS, without=["pool_controls", "wide"]),
    "control": RESPONSE_OPTIONS["control"].replace(annotation=Annotated[str | float | None, _CONDITION]),
}
