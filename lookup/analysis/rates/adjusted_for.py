"""What a result says of the clusters, strata or times of death that its test allows for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lookup.printing.summary import Result, Summary
from precompute.model.wording import figure, listed, plural

_MOST_NAMED = 12  # strata
# The heading and the format of each added column.
_SHOWN = {
    "clusters": ("no. clusters", "d"),
    "design_effect": ("design effect", ".3f"),
    "at_risk": ("at risk", ".2f"),
    "adjusted_rate": ("adjusted rate", ".3f"),
}
# Of a pair, and of a trend.
_TESTS = {
    "permutation": ("permutation test of whole clusters", "permutation trend test of whole clusters"),
    "exact": ("exact permutation test of whole clusters", "exact permutation trend test of whole clusters"),
    "rao-scott": ("asymptotic Rao-Scott test", "asymptotic Rao-Scott trend test"),
    "conditional": ("exact Cochran-Mantel-Haenszel test", "exact conditional stratified trend test"),
    "asymptotic": ("asymptotic Cochran-Mantel-Haenszel test", "asymptotic stratified trend test (Mantel)"),
    "poly-k": ("poly-{poly} test", "poly-{poly} trend test"),
    "peto": ("exact Peto test", "exact Peto trend test"),
}


@dataclass(frozen=True)
class AdjustedFor(Result):
    """`kind` is the option, clusters, strata or time, that named the `columns`. Fields of other methods are empty.

    An item a group: `parts`, the name, successes and trials of each of its clusters or strata; `design_effects`;
    and poly-k's adjusted numbers `at_risk` and `rates`.
    An item a test or interval: `uninformative`, the strata that had no bearing on it; `exact`, false where its
    p-value is asymptotic or rests on up to `resamples` drawn splits.
    """

    kind: str
    columns: tuple[str, ...]
    method: str
    exact: tuple[bool, ...] = ()
    resamples: int | None = None
    parts: tuple[tuple[tuple[str, int, int], ...], ...] = ()
    design_effects: tuple[float, ...] = ()
    uninformative: tuple[tuple[str, ...], ...] = ()
    poly: float | None = None
    at_risk: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()
    cuts: tuple[float, ...] = ()
    terminal: float | None = None

    def _test_name(self, *, trend: bool) -> str:
        return _TESTS[self.method][trend].format(poly=figure(self.poly))

    def _by_group(self) -> dict[str, tuple[float, ...]]:
        columns = {
            "clusters": tuple(map(len, self.parts)) if self.kind == "clusters" else (),
            "design_effect": self.design_effects,
            "at_risk": self.at_risk,
            "adjusted_rate": self.rates,
        }
        return {name: values for name, values in columns.items() if values}

    def _widened(self, table: Sequence[Sequence[str]]) -> list[list[str]]:
        """A result's table with these columns after its rate."""
        columns = [
            [_SHOWN[name][0], *(format(value, _SHOWN[name][1]) for value in values)]
            for name, values in self._by_group().items()
        ]
        at = table[0].index("rate") + 1
        return [[*row[:at], *cells, *row[at:]] for row, *cells in zip(table, *columns, strict=True)]

    def _summary(self) -> Summary:
        return Summary(self._assumption())

    def _assumption(self) -> str:
        names = " and ".join(self.columns)
        if self.method == "rao-scott":
            return f"Clusters: {names}. Each group's counts are divided by its design effect."
        if self.kind == "clusters":
            return (
                f"Clusters: {names}. Whole clusters are permuted, which keeps the level if they are exchangeable "
                "where the treatment has no effect."
            )
        if self.kind == "strata":
            return f"Strata: {names}. Groups are compared within each; the rates shown are over all of them."
        if self.method == "poly-k":
            return (
                f"Times of death: {names}. An animal without the tumour is at risk for (its time / the last time)^"
                f"{figure(self.poly)}. The test is asymptotic, with Bieler and Williams's variance and the NTP's "
                "continuity correction."
            )
        intervals = f"the intervals cut at {listed(self.cuts)}" if self.cuts else "one interval"
        kill = f"from {figure(self.terminal, 10)}" if self.terminal is not None else "at the last time"
        fatal = "Every tumour is taken for incidental."
        if self.columns[1:]:
            fatal = f"Each time of a fatal tumour ({self.columns[1]}) gives a table; these are taken as independent."
        return (
            f"Times of death: {self.columns[0]}. Incidental tumours are compared within {intervals} and within the "
            f"terminal kill ({kill}); inside each, the time is assumed not to matter. {fatal}"
        )

    def _notes(self, tests: Sequence[str] = ("",)) -> list[str]:
        """`tests` name the result's tests, such as by their arms."""
        return [self._assumption(), *self._remarks(tests)]

    def _remarks(self, tests: Sequence[str]) -> Iterator[str]:
        count = len({name for parts in self.parts for name, _, _ in parts})
        alike = len(set(self.uninformative)) == 1
        for test, names in zip([""] if alike else tests, self.uninformative, strict=False):
            if names:
                rest = f", and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
                subject = f"Strata without information{f' for {test}' * bool(test)}"
                yield f"{subject}, {len(names):,} of {count:,}: {', '.join(names[:_MOST_NAMED])}{rest}."
        if self.resamples and not all(self.exact):
            drawn = ", ".join(test for test, exact in zip(tests, self.exact, strict=True) if not exact)
            which = f" for {drawn}" if any(self.exact) else ""
            yield f"Up to {plural(self.resamples, 'split')} were drawn at random{which}, which keeps the level."


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]
