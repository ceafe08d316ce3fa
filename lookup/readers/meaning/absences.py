"""Tables that list a finding only for the groups that have it."""

from collections.abc import Sequence

from lookup.groups import doubts
from lookup.readers.meaning.counts import Findings
from lookup.readers.meaning.groups import Key
from lookup.readers.meaning.kinds import kind_of
from precompute.model.wording import plural


def with_zeros(findings: Findings, headings: Sequence[str]) -> Findings:
    """A group without a row has no affected subject, among as many as the nearest findings examined.

    Those are the findings under the same outer headings, and never of another sex, phase or day. Where they differ
    in the number examined or the dose, the row stays absent.
    """
    counts, doses = findings.counts, findings.doses or {}
    fixed = [place for place, heading in enumerate(headings) if kind_of(heading) in ("stratum", "experiment", "time")]

    def families(key: Key) -> list[tuple[Key, Key]]:
        return [(key[:depth], tuple(key[place] for place in fixed)) for depth in reversed(range(len(key)))]

    known: dict[tuple[tuple[Key, Key], str], set[tuple[int, float | None]]] = {}
    for key, by_group in counts.items():
        for family in families(key):
            for group, (_, trials) in by_group.items():
                known.setdefault((family, group), set()).add((trials, doses.get(key, {}).get(group)))
    for key, by_group in counts.items():
        for group in (group for group in findings.reading.order if group not in by_group):
            nearest = next((known[family, group] for family in families(key) if (family, group) in known), set())
            if len(nearest) == 1 and by_group:
                ((trials, dose),) = nearest
                by_group[group] = 0, trials
                if dose is not None:
                    doses.setdefault(key, {})[group] = dose
    return findings


def warn_of_absences(findings: Findings, *, as_zero: bool) -> None:
    counts, groups = findings.counts, findings.reading.order
    if lacking := [key for key, by_group in counts.items() if len(by_group) < len(groups)]:
        group = next(group for group in groups if group not in counts[lacking[0]])
        message = f"{', '.join(lacking[0])!r} has no row for the group {group}"
        message += f", and {plural(len(lacking) - 1, 'more finding')} also lack a group" * (len(lacking) > 1)
        advice = "--absent-as-zero counts them as unaffected"
        advice = "the other findings do not show one number examined, so give them a row" if as_zero else advice
        doubts.warn(f"{message}; such groups were left out of the tests: {advice}")
