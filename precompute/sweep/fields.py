"""The kinds of value in a job file: how each is checked, and how the JSON Schema shows it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict
from pydantic_core import core_schema

from precompute.model import checks, ranges
from precompute.model.design import check_group
from precompute.model.limits import MAX_ARMS, MAX_GROUP
from precompute.model.listing import Lister
from precompute.model.options import ALTERNATIVES, BOUNDS
from precompute.store.dataset import Dataset
from precompute.sweep.grid import Grid


class Flag(NamedTuple):
    """A job's key as an option of the command line."""

    name: str
    summary: str
    metavar: str = "NAME"
    repeatable: bool = False


class GridSpec(BaseModel, ABC):
    """One grid of a job, as the user wrote it."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)
    stored: ClassVar[Dataset]
    lister: ClassVar[Lister | None] = None  # if it can be printed
    chosen_by: ClassVar[str | None] = None  # a key that makes a grid of the default dataset one of this
    flags: ClassVar[tuple[Flag, ...]] = ()  # for the keys that no earlier dataset has

    @abstractmethod
    def grids(self) -> list[Grid]:
        """Return the grids of the stored keys. Raises InputError if any key is beyond a limit."""

    def printed(self) -> Iterable[Any]:
        """Return the constants for `lister`, as the user asked for them."""
        return ()

    def unused_keys(self) -> dict[str, str]:
        """Return the keys that could not change this valid grid if they were given, each with the reason."""
        return {}

    def cautions(self) -> list[str]:
        """Return what else the user should know of this valid grid."""
        return []


class Kind(NamedTuple):
    """A kind of value, as an annotation for pydantic. A job may give one item, several, or text that lists them."""

    parse: Callable[[str, object], object]  # from the key's name and its value to the checked list
    item: dict[str, Any]  # the JSON Schema of one item
    text: str = "Numbers with commas between."  # the schema's description of the text

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._validate)

    def _validate(self, value: object, info: core_schema.ValidationInfo) -> object:
        if value is None:
            return None
        return self.parse(str(info.field_name), value)

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, Any]:
        one = [self.item, {"type": "string", "description": self.text}]
        return {"anyOf": [*one, {"type": "array", "minItems": 1, "items": {"anyOf": one}}]}


def counts(most: int) -> Kind:
    """Return the kind that takes whole numbers from 1 to `most`, and ranges of them."""
    text = "Numbers and ranges start:stop[:step], both ends included, with commas between."
    return Kind(partial(ranges.counts, most=most), {"type": "integer", "minimum": 1, "maximum": most}, text)


def in_lower_case(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def words(valid: tuple[str, ...]) -> Kind:
    """Return the kind that takes these names, in any case."""

    def parse(name: str, spec: object) -> list[str]:
        return ranges.words(name, list(map(in_lower_case, ranges.items(name, spec))), valid)

    return Kind(parse, {"enum": list(valid)}, "Names with commas between.")


def numbers(check: Callable[[str, object], float]) -> Kind:
    """Return the kind that takes numbers which pass `check`, and keeps their order."""

    def parse(name: str, spec: object) -> list[float]:
        return list(dict.fromkeys(ranges.numbers(name, spec, check)))

    return Kind(parse, {"type": "number"})


def numbers_or_ranges(check: Callable[[str, object], float]) -> Kind:
    """Return the kind that takes any numbers and ranges of whole ones, and sorts them."""

    def parse(name: str, spec: object) -> list[float]:
        values: set[float] = set()
        for item in ranges.items(name, spec):
            if isinstance(item, str) and ":" in item:
                item = ranges.counts(name, item, MAX_GROUP)
            values.update(ranges.numbers(name, item, check))
        return sorted(values)

    return Kind(parse, {"type": "number"})


def vectors(check: Callable[[str, object], float]) -> Kind:
    """Return the kind that takes lists of numbers, each also as text like "6,9,13"."""

    def parse(name: str, spec: object) -> list[tuple[float, ...]]:
        items = checks.as_list(spec) or [spec]
        if not all(isinstance(item, str) or checks.as_list(item) is not None for item in items):
            items = [spec]  # a single list of numbers
        return list(dict.fromkeys(tuple(ranges.numbers(name, item, check)) for item in items))

    return Kind(parse, {"type": "array", "minItems": 1, "items": {"type": "number"}})


def size_pairs(n0: Sequence[int] | None, n: Sequence[int]) -> list[tuple[int, int]]:
    """Return each (n0, n) that these two keys of a job name, in the order of n. Without n0, n0 = n."""
    if not n0:
        return [(size, size) for size in n]
    return [(control_size, size) for size in n for control_size in n0]


def count_size_pairs(n0: Sequence[int] | None, n: Sequence[int]) -> int:
    """Return the number of `size_pairs`, without listing them."""
    if not n0:
        return len(n)
    return len(n0) * len(n)


Sizes = Annotated[list[int] | None, counts(MAX_GROUP)]
Arms = Annotated[list[int] | None, counts(MAX_ARMS)]
SizeLists = Annotated[list[tuple[int, ...]] | None, vectors(check_group)]
Probabilities = Annotated[Sequence[float], numbers(checks.probability)]
Alternatives = Annotated[Sequence[str], words(ALTERNATIVES)]
Bounds = Annotated[Sequence[str], words(BOUNDS)]
