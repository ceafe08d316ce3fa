"""The results of the binomial analyses."""

from dataclasses import dataclass

from precompute.model.results import NOT_GUARANTEED, CertifiedRule, closing_notes, method_name
from precompute.model.summary import Plottable, Result, Summary, figure, listed

ERROR_CONTROL = {
    "strong": "The familywise error rate is proven at most alpha, whichever arms equal the control.",
    "weak": "The familywise error rate is proven at most alpha only when all arms equal the control.",
    "unproven": NOT_GUARANTEED,
}
_HYPOTHESES = {
    "two-sided": "an arm differs from the control",
    "central": "an arm differs from the control",
    "greater": "an arm's rate is above the control's",
    "less": "an arm's rate is below the control's",
}


def yes_or_no(reject: bool) -> str:
    return "yes" if reject else "no"


@dataclass(frozen=True)
class ManyToOne(Result, Plottable):
    """`groups`, `successes` and `trials` start with the control; the other sequences have one item an arm.

    P-values are the upper ends of their enclosures; `pvalue` is that of the global test.
    `error_control` is "strong", "weak" (under the global null only) or "unproven".
    """

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    control: str
    alpha: float
    statistic: str
    alternative: str
    method: str
    beta: float | None
    procedure: str
    test: str
    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    pvalue: float
    error_control: str
    level_guaranteed: bool
    source: str

    def _summary(self) -> Summary:
        test = f"statistic {self.statistic}, method {method_name(self.method, self.beta)}"
        title = f"Many-to-one comparison, {self.procedure}: {test if self.test == 'barnard' else f'{self.test} tests'}"
        (control, *names), (x0, *successes), (n0, *trials) = self.groups, self.successes, self.trials
        table = [
            ["group", "successes", "rate", "direction", "statistic", "raw p", "adjusted p", "reject"],
            [control, f"{x0}/{n0}", f"{x0 / n0:.3f}", "", "", "", "", ""],
        ]
        for arm, (name, x, n) in enumerate(zip(names, successes, trials, strict=True)):
            direction = "equal" if x * n0 == x0 * n else "higher" if x * n0 > x0 * n else "lower"
            numbers = (self.statistics[arm], self.raw_pvalues[arm], self.adjusted_pvalues[arm])
            table.append(
                [name, f"{x}/{n}", f"{x / n:.3f}", direction, *map(figure, numbers), yes_or_no(self.reject[arm])]
            )
        notes = [
            f"Control: {control}. Alternative: {self.alternative} ({_HYPOTHESES[self.alternative]}).",
            f"Global p-value: {figure(self.pvalue)}. Decisions at alpha = {self.alpha}.",
            ERROR_CONTROL[self.error_control],
        ]
        return Summary(title, table, notes)


@dataclass(frozen=True)
class Trend(Result, Plottable):
    """`statistic` is the Cochran-Armitage z. The true p-value lies in [lower, pvalue], reached at the rate `pi`."""

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    scores: tuple[float, ...]
    alpha: float
    alternative: str
    method: str
    beta: float | None
    statistic: float
    pvalue: float
    lower: float
    pi: float | None
    reject: bool
    level_guaranteed: bool

    def _summary(self) -> Summary:
        rows = zip(self.groups, self.scores, self.successes, self.trials, strict=True)
        table = [
            ["group", "score", "successes", "rate"],
            *([g, figure(d, 10), f"{x}/{n}", f"{x / n:.3f}"] for g, d, x, n in rows),
        ]
        direction = "rising" if self.statistic > 0 else "falling" if self.statistic < 0 else "flat"
        notes = [
            f"z = {self.statistic:.4f} ({direction}) with scores {listed(self.scores)}.",
            f"Alternative: {self.alternative}. "
            f"P-value: {figure(self.pvalue)}. Reject at alpha = {self.alpha}: {yes_or_no(self.reject)}.",
            *([] if self.level_guaranteed else [NOT_GUARANTEED]),
        ]
        return Summary(f"Cochran-Armitage trend test, method {method_name(self.method, self.beta)}", table, notes)


@dataclass(frozen=True)
class _TrendTest:
    trials: tuple[int, ...]
    scores: tuple[float, ...]
    alternative: str
    method: str
    beta: float | None
    bound: str
    level_guaranteed: bool


@dataclass(frozen=True)
class TrendCriticalValue(CertifiedRule, _TrendTest):
    """A rejection rule for the trend statistic; the fields from `alpha` on are those of `CriticalValue`."""

    def _summary(self) -> Summary:
        design = f"groups of {listed(self.trials)} with scores {listed(self.scores)}"
        test = f"{self.alternative}, {method_name(self.method, self.beta)}"
        title = f"Trend critical value at alpha = {self.alpha} for {design} ({test})"
        table, notes = self._stated("trend", self.alternative, "Reject when")
        return Summary(title, table, notes + closing_notes(self.level_guaranteed, self.source))
