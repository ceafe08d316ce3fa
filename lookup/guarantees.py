"""What a result claims of its error rate, and on what that rests. Every printed claim is worded from this."""

from dataclasses import dataclass, replace
from typing import Literal

from precompute.model.serialisable import Serialisable

ErrorControl = Literal["strong", "weak", "unproven"]


@dataclass(frozen=True)
class Guarantee(Serialisable):
    """What a result claims of the chance of a false finding.

    Attributes
    ----------
    error_control : str
        "strong" if that chance is at most alpha whichever groups equal the control, "weak" if that is so only when all
        do, and "unproven" if nothing is claimed.
    assumptions : tuple of str
        What the claim rests on.
    reason : str or None
        Why nothing is claimed.
    family : str or None
        The comparisons that the claim covers, where they are not simply all those of the result.

    Examples
    --------
    >>> guarantee = exactcrit.many_to_one([4, 8], [40, 20]).guarantee
    >>> guarantee.error_control, guarantee.assumptions
    ('strong', ('the subjects are independent',))
    """

    error_control: ErrorControl
    assumptions: tuple[str, ...] = ()
    reason: str | None = None
    family: str | None = None

    @property
    def level_guaranteed(self) -> bool:
        return self.error_control == "strong"

    def withdrawn(self, reason: str | None) -> "Guarantee":
        """Return no guarantee, for this reason. Without a reason, or with one already, nothing changes."""
        if reason is None or self.reason is not None:
            return self
        return replace(self, error_control="unproven", reason=reason)


def guaranteed_if(*assumptions: str) -> Guarantee:
    return Guarantee("strong", assumptions)


def not_guaranteed(reason: str, *assumptions: str) -> Guarantee:
    return Guarantee("unproven", assumptions, reason)


def joined(*cautions: str | None) -> str | None:
    """Return the different cautions as one text, or None if there is none."""
    return " ".join(dict.fromkeys(filter(None, cautions))) or None
