"""What counts when two BRPs report the same trade (POS-2)."""

from typing import NamedTuple

from settlement.codes import Code


class Outcome(Code):
    UNREPORTED = "unreported"
    MATCHED = "matched"
    ONLY_OWN = "only_own"
    ONLY_OTHER = "only_other"
    BOTH_BUY = "both_buy"
    BOTH_SELL = "both_sell"
    SMALLER = "smaller"


class Match(NamedTuple):
    wh: int
    """What the first side buys. A sale is negative."""
    outcome: Outcome

    @property
    def differs(self) -> bool:
        return self.outcome in (Outcome.BOTH_BUY, Outcome.BOTH_SELL, Outcome.SMALLER)

    def rests_on(self, lone: Outcome) -> bool:
        """Whether energy changes hands on the word of that side alone."""
        return self.outcome is lone and self.wh != 0


def match(own_wh: int | None, other_wh: int | None) -> Match:
    """Each side gives what it buys itself, so reports that agree have opposite signs.

    None is no report. A zero is one, and so cancels the other side's figure.

    >>> [match(5, other).wh for other in (-5, -3, -8, 2, 0, None)]
    [5, 3, 5, 0, 0, 5]
    """
    if own_wh is None:
        if other_wh is None:
            return Match(0, Outcome.UNREPORTED)
        return Match(-other_wh, Outcome.ONLY_OTHER)
    if other_wh is None:
        return Match(own_wh, Outcome.ONLY_OWN)
    if own_wh == -other_wh:
        return Match(own_wh, Outcome.MATCHED)
    if own_wh * other_wh > 0:
        return Match(0, Outcome.BOTH_BUY if own_wh > 0 else Outcome.BOTH_SELL)
    return Match(min(own_wh, -other_wh, key=abs), Outcome.SMALLER)
