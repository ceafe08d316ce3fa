"""The results of the binomial analyses."""

from dataclasses import dataclass

from precompute.model.results import NOT_GUARANTEED, method_name
from precompute.model.summary import Result, Summary, figure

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
class ManyToOne(Result):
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
