"""What an option is called in a form, the group that it stands in, and the words of its choices.

An option of one call is labelled at its declaration, with `Option.labelled`. A name that several calls or datasets
declare, such as alpha, means the same in all of them, and is labelled once here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

# The groups, in the order of a form and of --help. A form shows the first two, and folds the others away.
STUDY = "The study"
TEST = "The test"
MARGIN = "Non-inferiority and equivalence"
METHOD = "The method in detail"
BREAKDOWN = "Tanks, centres and survival"
READING = "Reading the file"
REPORT = "The report"
OTHER = "Other options"
OUTPUT = "Output and store"
GROUPS = (STUDY, TEST, MARGIN, METHOD, BREAKDOWN, READING, REPORT, OTHER, OUTPUT)


@dataclass(frozen=True, eq=False)
class Label:
    """`hint` stands under a form's field, where the command's help would not serve. None of this names a flag.

    `shown_with` names another option, and then the values of it beside which a form shows this one. It is for an
    option that the call checks itself; one that is declared `only_with` needs none.
    """

    text: str
    group: str = OTHER
    hint: str | None = None
    words: Mapping[str, str] = field(default_factory=dict)
    shown_with: tuple[str, ...] = ()

    def choice(self, value: str) -> str:
        """Return the words of one of its choices."""
        return self.words.get(value) or in_words(value)


def in_words(name: str) -> str:
    """Return a name from the code as a label, for want of a better one."""
    spaced = name.replace("_", " ").replace("-", " ")
    return spaced[:1].upper() + spaced[1:]


_DIRECTIONS = {
    "two-sided": "Two-sided: higher or lower",
    "greater": "One-sided: higher than control",
    "less": "One-sided: lower than control",
    "central": "Two-sided, with equal tails",
}
_STATISTICS = {
    "pooled": "z with pooled variance",
    "unpooled": "z with unpooled variance",
    "difference": "Difference in incidence",
    "total-pooled": "z with the variance of all groups",
    "fisher": "Fisher's p-value",
    "csm": "Barnard's order (CSM)",
}
_METHODS = {
    "sup": "Exact unconditional",
    "conditional": "Exact conditional",
    "estimated": "At the estimated rate (approximate)",
    "berger-boos": "Exact unconditional (Berger-Boos)",
    "e+m": "Exact unconditional (E+M)",
    "asymptotic": "Asymptotic (approximate)",
    "permutation": "Permutation",
    "exact": "Permutation, counted in full",
    "rao-scott": "Rao-Scott (approximate)",
    "poly-k": "Poly-k, for survival",
    "peto": "Peto's test, for survival",
}
_PROCEDURES = {
    "step-down": "Step-down",
    "single-step": "Single-step",
    "step-up": "Step-up",
    "step-up-down": "Step-up-down",
    "bonferroni": "Bonferroni's",
    "holm": "Holm's",
    "hochberg": "Hochberg's",
    "hommel": "Hommel's",
    "permutation": "Step-down permutation",
    "sdp1": "The largest t up to each dose (SDP1)",
    "sdp2": "Each dose's own t (SDP2)",
    "step": "Step contrasts",
}
_TESTS = {
    "barnard": "Exact unconditional (Barnard)",
    "fisher": "Fisher's exact test",
    "mid-p": "Fisher's mid-p (approximate)",
    "many-to-one": "Each group against the control",
    "trend": "Trend with the dose",
    "dunnett": "Dunnett's test",
    "williams": "Williams's test",
    "jonckheere": "Jonckheere's trend test",
    "shirley": "Shirley's test",
    "steel": "Steel's test",
    "wilcoxon": "Wilcoxon's test",
    "dunn": "Dunn's test",
    "ntp": "The NTP's choice, for means",
    "ntp-ranks": "The NTP's choice, for ranks",
    "levene": "Chosen by Levene's test",
}
_DATASETS = {
    "critical_values": "Rates against a control",
    "p_values": "P-value of a known statistic",
    "trend_critical_values": "Trend in rates (Cochran-Armitage)",
    "dunnett_constants": "Means against a control (Dunnett)",
    "margin_critical_values": "Non-inferiority of rates",
    "intervals": "Exact confidence intervals",
    "williams_constants": "Ordered means (Williams)",
    "jonckheere_critical_values": "Ranks (Jonckheere, Wilcoxon)",
    "csm_orders": "Barnard's order (CSM)",
    "paired_critical_values": "Paired rates (McNemar)",
}
_ANALYSES = {
    "many-to-one": "Counts: groups against control",
    "intervals": "Counts: confidence intervals",
    "trend": "Counts: trend with the dose",
    "equivalence": "Counts: equivalence",
    "paired": "Counts in pairs (McNemar)",
    "study": "A whole study: every finding",
    "noec": "Counts: NOEC and LOEC",
    "dunnett": "Means: Dunnett's test",
    "dose": "Means: minimum effective dose",
    "williams": "Means: NOEC (Williams)",
    "ranks": "Grades or values: rank tests",
    "endpoints": "Several yes/no endpoints",
    "effects": "Values: relative effects",
}
_MEASURES = {"difference": "Difference of rates", "ratio": "Ratio of rates", "odds-ratio": "Odds ratio"}
_BOUNDS = {"convex": "Convexity bound", "suissa-shuster": "Suissa and Shuster's bound"}
_ORDERS = {"observed": "As observed", "least-favourable": "The least favourable"}
_WITH_A_TOTAL = ("method", "conditional", "estimated", "berger-boos", "e+m")

SHARED = {
    "analysis": Label("What to find out", STUDY, "", _ANALYSES),
    "dataset": Label("Kind of constant", STUDY, "", _DATASETS),
    "n": Label("Subjects in each treated group", STUDY, ""),
    "n0": Label("Subjects in the control", STUDY, "Leave it empty if it is as large as a treated group."),
    "k": Label("Number of treated groups", STUDY, "Without the control."),
    "arms": Label("Treated groups of unequal size", OTHER, "In place of one size and their number: 10, 12, 15."),
    "trials": Label("Size of every group", OTHER, "For unequal groups, with the control first: 20, 10, 12."),
    "pairs": Label("Number of pairs", STUDY, ""),
    "control_only_rate": Label("Pairs that respond under the control only", STUDY, "The share that you expect."),
    "treatment_only_rate": Label("Pairs that respond under the treatment only", STUDY, "The share that you expect."),
    "total": Label("Affected in all groups together", STUDY, "", shown_with=_WITH_A_TOTAL),
    "df": Label("Degrees of freedom", STUDY, "All subjects, less the number of groups. Empty: a known variance."),
    "rho": Label("Correlation of the comparisons", OTHER, "0.5 if all groups are of one size."),
    "scores": Label("Doses or scores of the trend", METHOD, "One a group, with the control first: 0, 10, 50."),
    "alternative": Label("Direction", TEST, "", _DIRECTIONS),
    "alpha": Label("Significance level", TEST, ""),
    "power": Label("Power to reach", TEST, ""),
    "max_n": Label("Largest size to try", METHOD),
    "test": Label("Test", METHOD, "", _TESTS),
    "margin": Label("Margin", MARGIN, "A difference such as −10%, or a ratio such as 0.8. It needs a one-sided test."),
    "margins": Label("Margins of equivalence", TEST, "The lower and the upper one: −15%, 15%."),
    "equivalence": Label("Margins of equivalence", MARGIN, "To plan for equivalence: −20%, 20%."),
    "measure": Label("Measure", MARGIN, "", _MEASURES),
    "statistic": Label("Statistic", METHOD, "", _STATISTICS),
    "method": Label("Kind of p-value", METHOD, "", _METHODS),
    "procedure": Label("Adjustment for several groups", METHOD, "", _PROCEDURES),
    "beta": Label("Berger and Boos's penalty", METHOD, "", shown_with=("method", "berger-boos")),
    "bound": Label("Proof of the error rate", METHOD, "Two independent proofs of the same result.", _BOUNDS),
    "r": Label("First step", METHOD, "Counted from the least extreme group.", shown_with=("procedure", "step-up-down")),
    "order": Label("Order of unequal groups", METHOD, "", _ORDERS),
    "control_rates": Label("Assumed rates in the control", METHOD, "One an endpoint."),
    "treatment_rates": Label("Assumed rates under treatment", METHOD, "One an endpoint."),
    "resamples": Label("Random draws", METHOD),
    "rng": Label("Seed of the random draws", METHOD),
    "title": Label("Title", REPORT, "It stands above the table, also in the downloads."),
    "store": Label("Store", OUTPUT),
    "format": Label("Format", OUTPUT),
    "output": Label("Output file", OUTPUT),
    "export": Label("File of the region", OUTPUT),
    "as_json": Label("JSON", OUTPUT),
}
