"""How the terms want a BSP's daily report laid out (RUN-4)."""

from dataclasses import dataclass
from datetime import tzinfo

from settlement.codes import ActivationKind
from settlement.periods import MARKET_TIME


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportTerms:
    fcr_clock: tzinfo = MARKET_TIME
    """The clock of the time stamps in whatever concerns FCR (TIME-2)."""
    kinds_apart: tuple[ActivationKind, ...] = ()
    """Activations of these kinds get a table each, with the platform's price for the kind."""
