"""Arguments with an item a group. Lists are matched by position; Series and mappings by name."""

import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias, TypeVar

from lookup.groups.arrangement import Wording, arrange, find_group
from precompute.model import checks
from precompute.model.errors import InputError, InputWarning

_Item = TypeVar("_Item")
Vector: TypeAlias = Iterable[_Item] | Mapping[Any, _Item]

_WORDING = Wording("control=", "groups= in order of dose, or a trend's scores")


class Labelled(NamedTuple):
    items: list[object]
    labels: list[str] | None = None
    names_groups: bool = False  # or the labels only number a data frame's rows


def labelled(name: str, vector: Any) -> Labelled:
    if isinstance(vector, Mapping):
        return Labelled(list(vector.values()), _labels(name, vector), True)
    columns = checks.table_columns(vector)
    if columns is not None and len(columns) == 2 and _holds_names(vector, columns):
        return Labelled(checks.sequence(name, columns[1]), _labels(name, checks.sequence(name, columns[0])), True)
    items = checks.sequence(name, vector)
    if not hasattr(vector, "iloc"):
        return Labelled(items)
    index = list(vector.index)
    if vector.index.names == [None] and all(isinstance(label, Integral) for label in index):
        from_a_frame = columns is not None or vector.name is not None
        if from_a_frame or set(index) <= set(range(len(index))):
            return Labelled(items, list(map(str, index)))
    return Labelled(items, _labels(name, index), True)


def _holds_names(table: Any, columns: list[Any]) -> bool:
    """As polars returns from `value_counts` and `group_by`: the names, then the numbers."""
    counted = getattr(columns[1], "name", None) in ("count", "len") and not hasattr(table, "iloc")
    return counted or all(isinstance(label, str) for label in checks.sequence("names", columns[0]))


def _labels(name: str, keys: Iterable[object]) -> list[str]:
    labels = [_label(name, key) for key in keys]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"{name} has the group {repeated[0]!r} more than once; give one number a group")
    return labels


def _label(name: str, key: object) -> str:
    if isinstance(key, tuple):
        return ", ".join(_label(name, part) for part in key)
    if key is None or (not isinstance(key, str) and str(key) in ("nan", "<NA>")):
        raise InputError(f"{name} has a group whose name is missing")
    return str(int(key)) if isinstance(key, float) and key.is_integer() else str(key)


def match_groups(
    vectors: Mapping[str, object], groups: object, control: object, *, ranked: bool = False
) -> tuple[list[str] | None, dict[str, list[object]]]:
    """The groups' names, if any are given, and the vectors other than None in that order, control first.

    A list beside a Series is in the order of `groups`, or else of that Series. `ranked` says that the order
    matters, unless a vector is called scores.
    """
    given = {name: labelled(name, vector) for name, vector in vectors.items() if vector is not None}
    for name in vectors.keys() - given.keys() - {"scores"}:
        checks.sequence(name, None)
    listed = None if groups is None else list(map(str, checks.sequence("groups", groups)))
    labels, own = _common_labels(given, listed, control)
    columns = {name: _in_order(vector, labels) for name, vector in given.items()}
    (first, count), *others = ((name, len(items)) for name, items in columns.items())
    for name, length in others:
        if length != count and name == "scores":
            raise InputError(f"there are {count} groups, but {length} scores")
        if length != count:
            raise InputError(f"{first} has {count} groups, but {name} has {length}: they differ in length")
    names = listed if listed is not None or not own else labels
    if names is None and control is not None:
        raise InputError(f"control={control!r} needs groups with names: give groups=, Series or mappings")
    if names is None or not 2 <= len(set(names)) == len(names) == count:
        return names, columns  # what is amiss is for the caller's checks to name
    if listed is not None or "scores" in columns:
        order = list(dict.fromkeys([names[0] if control is None else find_group("control", control, names), *names]))
    else:
        order = _arranged(
            names, control, ranked, typed=isinstance(vectors[first], Mapping), levels=_levels(vectors[first])
        )
    return order, {name: [items[names.index(group)] for group in order] for name, items in columns.items()}


def match_arms(
    name: str, vector: object, trials: object, groups: object, control: object
) -> tuple[list[object], list[object] | None, list[str] | None]:
    """A vector that has no item for the control, with `trials` and the groups' names, which have one."""
    arms = labelled(name, vector)
    own = arms.labels if arms.names_groups else None
    listed = None if groups is None else list(map(str, checks.sequence("groups", groups)))
    sizes = None if trials is None else labelled("trials", trials)
    known = listed or (sizes.labels if sizes and sizes.names_groups else None)
    if own and known and control is None and len(lacking := set(known) - set(own)) == 1:
        control = lacking.pop()
    if own and not known:
        listed = ["control" if control is None else str(control), *own]
    vectors = {"trials": trials if sizes.labels else sizes.items} if sizes else {"groups": listed or []}
    names, columns = match_groups(vectors, listed, control)
    matched = columns.get("trials")
    if not own or not names:
        return arms.items, matched, names
    if sorted(own) != sorted(names[1:]):
        raise InputError(f"{name} names {', '.join(own)}, but the groups beside the control are {', '.join(names[1:])}")
    return _in_order(arms, names[1:]), matched, names


def _levels(vector: Any) -> list[str]:
    """Of the ordered categorical that names the groups: a Series's index, or the first column of a table."""
    names = (
        vector.index
        if getattr(vector, "ndim", 0) == 1 and hasattr(vector, "iloc")
        else (checks.table_columns(vector) or [None])[0]
    )
    kind: Any = getattr(names, "dtype", None)
    is_ordered = getattr(kind, "ordered", False) or type(kind).__name__ == "Enum"
    return [_label("groups", level) for level in kind.categories] if is_ordered else []


def _arranged(names: list[str], control: object, ranked: bool, *, typed: bool, levels: list[str]) -> list[str]:
    found = arrange(names, control, _WORDING, doses=None, ranked=ranked, levels=levels)
    if found.control_by == "position" and not typed:  # a library chose the order, by the alphabet or by count
        message = f"took {names[0]!r} for the control because it comes first; control= decides"
        warnings.warn(message, InputWarning, stacklevel=2)
    return list(found.names)


def _common_labels(
    given: Mapping[str, Labelled], listed: list[str] | None, control: object
) -> tuple[list[str] | None, bool]:
    """The labels to match by, in order, and whether they are the groups' names."""
    rows = [vector.labels for vector in given.values() if vector.labels and not vector.names_groups]
    named = {name: each.labels for name, each in given.items() if each.labels and each.labels not in rows}
    if not named:
        # Columns of one data frame, of which one may have been sorted.
        alike = rows and all(sorted(each) == sorted(set(rows[0])) for each in rows)
        return (rows[0], listed is None and str(control) in rows[0]) if alike else (None, False)
    (first, labels), *others = named.items()
    for name, theirs in others:
        for lacking, absent in ((first, set(theirs) - set(labels)), (name, set(labels) - set(theirs))):
            if absent:
                raise InputError(
                    f"{first} and {name} name different groups: {lacking} lacks {min(absent)!r}; "
                    "list every group, even with a count of 0"
                )
    if listed is not None and sorted(listed) == sorted(labels):
        return listed, True
    if listed is not None and any(new != old and new in labels for new, old in zip(listed, labels, strict=False)):
        raise InputError(f"groups is {', '.join(listed)}, but {first} names {', '.join(labels)}")
    return labels, True


def _in_order(vector: Labelled, labels: list[str] | None) -> list[object]:
    if labels is None or vector.labels is None or sorted(vector.labels) != sorted(labels):
        return vector.items
    return [vector.items[vector.labels.index(label)] for label in labels]
