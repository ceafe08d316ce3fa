"""The results of the normal-theory procedures."""

from dataclasses import dataclass

from precompute.model.analyses import yes_or_no
from precompute.model.summary import Plottable, Result, Summary, figure, listed

NOT_PROVEN = (
    "The familywise error rate is not proven: stepping up in the observed order of unequal groups can exceed "
    "alpha slightly. The order least-favourable keeps it."
)


@dataclass(frozen=True)
class _Procedure(Result, Plottable):
    """`rho` is None for unequal arms. `error` estimates the largest quadrature error."""

    df: float
    rho: float | None
    trials: tuple[int, ...] | None
    alpha: float
    alternative: str
    procedure: str
    r: int | None
    order: str
    level_guaranteed: bool
    error: float

    def _setting(self) -> str:
        design = (
            f"rho = {self.rho:.6g}"
            if self.rho is not None
            else f"groups of {listed(self.trials or ())}, {self.order} order"
        )
        name = f"{self.procedure} (r = {self.r})" if self.r else self.procedure
        return f"{name}, {self.alternative}, alpha = {self.alpha}, df = {self.df:g}, {design}"

    def _caveat(self) -> list[str]:
        return [] if self.level_guaranteed else [NOT_PROVEN]


@dataclass(frozen=True)
class DunnettConstants(_Procedure):
    """`values` are c_1 … c_k: c_m is for the m-th least extreme statistic. For `less` they are negative."""

    k: int
    values: tuple[float, ...]
    source: str

    def _summary(self) -> Summary:
        table = [["m", "constant"], *([str(m), f"{value:.6f}"] for m, value in enumerate(self.values, 1))]
        notes = [f"Estimated error: {self.error:.0e}. Source: {self.source}.", *self._caveat()]
        return Summary(f"Dunnett's constants: {self._setting()}", table, notes)


@dataclass(frozen=True)
class Dunnett(_Procedure):
    """`groups` starts with the control; the other sequences have one item a treatment, in the order given.

    From data, `estimates` are the differences from the control's mean, and the single-step test has
    simultaneous confidence bounds `lower` and `upper`.
    """

    groups: tuple[str, ...]
    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    estimates: tuple[float, ...] | None = None
    lower: tuple[float, ...] | None = None
    upper: tuple[float, ...] | None = None

    def _summary(self) -> Summary:
        named = {"difference": self.estimates, "lower": self.lower, "upper": self.upper, "t": self.statistics}
        named |= {"raw p": self.raw_pvalues, "adjusted p": self.adjusted_pvalues}
        columns = {name: values for name, values in named.items() if values is not None}
        rows = zip(self.groups[1:], self.reject, *columns.values(), strict=True)
        table = [
            ["group", *columns, "reject"],
            *([name, *map(figure, row), yes_or_no(reject)] for name, reject, *row in rows),
        ]
        notes = [f"Control: {self.groups[0]}. A positive t means a mean above the control's.", *self._caveat()]
        return Summary(f"Dunnett's test: {self._setting()}", table, notes)


@dataclass(frozen=True)
class AtLeast(Result):
    """The test that at least q of k treatments differ from the control; `statistic` is the q-th most extreme."""

    q: int
    k: int
    alpha: float
    alternative: str
    statistic: float
    pvalue: float
    reject: bool
    error: float

    def _summary(self) -> Summary:
        title = f"At least {self.q} of {self.k} treatments differ ({self.alternative})"
        title += ": the MIN test" if self.q == self.k else ""
        table = [
            ["t", "p", f"shown at alpha = {self.alpha}"],
            [figure(self.statistic), figure(self.pvalue), yes_or_no(self.reject)],
        ]
        return Summary(title, table)


@dataclass(frozen=True)
class EffectiveDose(Result):
    """`dose` numbers the least dose shown to be effective, from 1, and `group` names it; None if none is."""

    groups: tuple[str, ...]
    alpha: float
    alternative: str
    procedure: str
    df: float
    statistics: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    dose: int | None
    group: str | None
    error: float

    def _summary(self) -> Summary:
        rows = zip(self.groups[1:], self.statistics, self.adjusted_pvalues, self.reject, strict=True)
        table = [
            ["dose", "statistic", "adjusted p", "reject"],
            *([g, figure(t), figure(p), yes_or_no(r)] for g, t, p, r in rows),
        ]
        notes = [f"Control: {self.groups[0]}. Minimum effective dose: {self.group or 'none shown'}."]
        if self.procedure == "step":
            notes.append("With step contrasts the error rate is not proven unless the means are monotone in the dose.")
        return Summary(
            f"Minimum effective dose: {self.procedure}, {self.alternative}, alpha = {self.alpha}", table, notes
        )
