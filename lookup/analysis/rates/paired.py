"""Two rates in the same subjects, or in matched pairs: McNemar's problem."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from lookup.analysis.results import DataResult
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.catalog.paired import rule_if_stored
from lookup.catalog.rows import COMPUTED, Rows
from lookup.groups.reading import Reading
from lookup.guarantees import Guarantee
from lookup.methods import PAIRED_METHODS
from lookup.options import Alpha, Alternative, Beta, Method, PairedMargin, checked
from lookup.results import Plottable
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.margins import Margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.pairs import PairCounts, PairedTest, check_pair_counts, paired_test

_CONDITIONS = ("control", "treatment")


@dataclass(frozen=True)
class Paired(DataResult, Plottable):
    """The result of `paired`.

    Attributes
    ----------
    statistic : float
        McNemar's z, or with a margin Tango's score.
    pvalue, pvalue_lower : float
        The method's p-value lies between `pvalue_lower` and `pvalue`.
    reject : bool
        Whether the p-value is at most alpha.
    pi : float or None
        The rate of discordant pairs at which the p-value is reached.
    estimate, lower, upper : float
        Treatment − control, with Tango's asymptotic limits at 1 − alpha. A one-sided test leaves one limit at −1 or 1.
    groups, control_only, treatment_only, both, pairs
        The data.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    source : str
        It is "store" if a stored rule gave the decision. Unless a catalog's `on_miss` is "save" or "error", the store
        is asked only if the p-value is too near alpha to decide.
    alpha, alternative, method, beta, margin
        The options in force.

    Examples
    --------
    >>> found = exactcrit.paired(3, 11, 40)
    >>> round(found.lower, 3), round(found.upper, 3)
    (0.018, 0.375)
    """

    groups: tuple[str, ...]
    control_only: int
    treatment_only: int
    both: int | None
    pairs: int
    alpha: float
    alternative: str
    method: str
    beta: float | None
    margin: float | None
    statistic: float
    pvalue: float
    pvalue_lower: float
    pi: float | None
    reject: bool
    estimate: float
    lower: float
    upper: float
    level_guaranteed: bool
    source: str
    guarantee: Guarantee
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    title: str | None = field(default=None, kw_only=True)

    @property
    def _margin(self) -> Margin | None:
        return None if self.margin is None else Margin("difference", self.margin)


@checked
def paired(
    control_only: int,
    treatment_only: int,
    pairs: int,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    method: Method = "sup",
    beta: Beta = DEFAULT_BETA,
    margin: PairedMargin = None,
    both: int | None = None,
    groups: Iterable[str] | None = None,
    store: StoreChoice = None,
) -> Paired:
    """Compare two rates in the same subjects, or in matched pairs, by an exact McNemar test.

    Parameters
    ----------
    control_only : int
        The number of pairs that respond under the control only.
    treatment_only : int
        The number that respond under the treatment only.
    pairs : int
        The number of all pairs, those with equal responses too.
    method
        "sup" is Suissa and Shuster's test, and "conditional" is McNemar's usual exact test.
    margin
        It goes with "greater" or "less", and with the method "sup".
    both : int, optional
        The number that respond under both conditions. It lets the report show each rate, and has no bearing on the
        test.
    groups : sequence of str, optional
        The names of the control and the treatment.

    Returns
    -------
    Paired
        The p-value, and the difference with Tango's asymptotic interval.

    Examples
    --------
    Of 40 patients, 3 had relief from the placebo alone, and 11 from the drug alone.

    >>> found = exactcrit.paired(3, 11, 40)
    >>> round(found.pvalue, 4), found.estimate
    (0.0385, 0.2)
    """
    counts = check_pair_counts(control_only, treatment_only, pairs)
    test = paired_test(alternative, method, beta, margin, "convex")
    test.check_pvalue(counts.pairs)
    if both is not None:
        both = checks.count("both", both, 0, counts.pairs - counts.discordant)
    return compare_pairs(test, alpha, counts, both, _check_conditions(groups), rows_of(store))


def _check_conditions(groups: object) -> tuple[str, ...]:
    if groups is None:
        return _CONDITIONS
    names = tuple(map(str, checks.sequence("groups", groups)))
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"groups must name the control and then the treatment, got {checks.shown(names)}")
    return names


def compare_pairs(
    test: PairedTest, alpha: float, counts: PairCounts, both: int | None, groups: tuple[str, ...], rows: Rows
) -> Paired:
    """The core of `paired`."""
    from precompute.exact import paired as exact  # loads NumPy

    pvalue = exact.pvalue(test, counts)
    is_in_doubt = pvalue.lower <= alpha <= pvalue.upper
    rule = None
    source = COMPUTED
    # Where the p-value decides, a stored rule would only add the time to read it.
    if is_in_doubt or rows.on_miss != "compute":
        rule, source = rule_if_stored(rows, test, counts.pairs, alpha)
    if rule is not None:
        reject = exact.rule_rejects(test, counts, rule)
    elif is_in_doubt:
        reject = exact.rejects(test, counts, alpha)
    else:
        reject = pvalue.upper < alpha
    if reject and pvalue.lower <= alpha:  # the proof of the decision is an upper bound too
        pvalue = pvalue._replace(upper=min(pvalue.upper, alpha))

    options = test.options
    lower, upper = exact.tango_limits(counts, alpha, options.alternative)
    guarantee = PAIRED_METHODS[options.method].guarantee
    return Paired(
        groups=groups,
        control_only=counts.control_only,
        treatment_only=counts.treatment_only,
        both=both,
        pairs=counts.pairs,
        alpha=alpha,
        alternative=options.alternative,
        method=options.method,
        beta=options.beta or None,
        margin=test.margin or None,
        statistic=exact.statistic(counts, test.margin),
        pvalue=pvalue.upper,
        pvalue_lower=pvalue.lower,
        pi=pvalue.pi,
        reject=reject,
        estimate=(counts.treatment_only - counts.control_only) / counts.pairs,
        lower=lower,
        upper=upper,
        level_guaranteed=guarantee.level_guaranteed,
        source=source,
        guarantee=guarantee,
    )
