"""Lists and ranges of values, as typed on the command line or in a job file."""

from collections.abc import Callable
from typing import TypeVar

from precompute.model import checks
from precompute.model.errors import InputError

_Value = TypeVar("_Value")


def parse_number(name: str, text: str) -> int | float:
    for parse in (int, float):
        try:
            return parse(text)
        except ValueError:
            continue
    raise InputError(f"{name} must be a number, got {checks.shown(text)}")


def items(name: str, spec: object) -> list[object]:
    """One value, a list, or text with commas."""
    listed = checks.as_list(spec)
    found: list[object] = []
    for item in [spec] if listed is None else listed:
        found += [part.strip() for part in item.split(",")] if isinstance(item, str) else [item]
    if not found or any(isinstance(item, str) and not item for item in found):
        raise InputError(f"{name} is empty or has an empty item: {checks.shown(spec)}")
    return found


def words(name: str, spec: object, valid: tuple[str, ...]) -> list[str]:
    return list(dict.fromkeys(checks.choice(name, item, valid) for item in items(name, spec)))


def numbers(name: str, spec: object, check: Callable[[str, object], _Value]) -> list[_Value]:
    """Each checked, in the order given, repeats kept."""
    return [check(name, parse_number(name, item) if isinstance(item, str) else item) for item in items(name, spec)]


def counts(name: str, spec: object, most: int, least: int = 1) -> list[int]:
    """Whole numbers and ranges start:stop[:step], both ends included; ascending, without repeats."""
    if isinstance(spec, range) and spec:
        for end in (spec[0], spec[-1]):
            checks.count(name, end, least, most)
    values: set[int] = set()
    for item in items(name, spec):
        parts = [parse_number(name, part) for part in item.split(":")] if isinstance(item, str) else [item]
        if len(parts) > 3:
            raise InputError(f"a range of {name} is start:stop or start:stop:step, got {checks.shown(item)}")
        ends = [checks.count(name, part, least, most) for part in parts[:2]]
        step = checks.count(f"the step of {name}", parts[2], 1, most) if len(parts) == 3 else 1
        if ends[-1] < ends[0]:
            raise InputError(f"the range {item} of {name} is reversed, so it is empty")
        values.update(range(ends[0], ends[-1] + 1, step))
    return sorted(values)
