"""Tables that list a finding only for the groups that have it."""

from collections import defaultdict
from collections.abc import Sequence

from lookup.groups import doubts
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.outcomes.counts import Findings
from lookup.readers.meaning.rows.groups import Key
from precompute.model.wording import plural

_Family = tuple[Key, Key]  # the outer cells that some findings share, and their sex, phase or day


def with_zeros(findings: Findings, headings: Sequence[str]) -> Findings:
    """A group without a row has no affected subject, among as many as the nearest findings examined.

    Those are the findings under the same outer headings, and never of another sex, phase or day. Where they differ
    in the number examined or the dose, the row stays absent.
    """
    doses = findings.doses or {}
    fixed = [place for place, heading in enumerate(headings) if kind_of(heading) in ("stratum", "experiment", "time")]

    def families(key: Key) -> list[_Family]:
        """Return them from the nearest to the widest."""
        return [(key[:depth], tuple(key[place] for place in fixed)) for depth in reversed(range(len(key)))]

    known: dict[tuple[_Family, str], set[tuple[int, float | None]]] = defaultdict(set)
    for key, by_group in findings.counts.items():
        for family in families(key):
            for group, (_, trials) in by_group.items():
                known[family, group].add((trials, doses.get(key, {}).get(group)))
    for key, by_group in findings.counts.items():
        for group in findings.reading.order:
            if not by_group or group in by_group:
                continue
            nearest = next((known[family, group] for family in families(key) if (family, group) in known), set())
            if len(nearest) == 1:
                [(trials, dose)] = nearest
                by_group[group] = (0, trials)
                if dose is not None:
                    doses.setdefault(key, {})[group] = dose
    return findings


def warn_of_absences(findings: Findings, *, as_zero: bool) -> None:
    groups = findings.reading.order
    lacking = [key for key, by_group in findings.counts.items() if len(by_group) < len(groups)]
    if not lacking:
        return
    group = next(group for group in groups if group not in findings.counts[lacking[0]])
    message = f"{', '.join(lacking[0])!r} has no row for the group {group}"
    if len(lacking) > 1:
        message += f", and {plural(len(lacking) - 1, 'more finding')} also lack a group"
    if as_zero:
        advice = "the other findings do not show one number examined, so give them a row"
    else:
        advice = "--absent-as-zero counts them as unaffected"
    doubts.warn(f"{message}; such groups were left out of the tests: {advice}")
