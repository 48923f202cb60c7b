"""What an activation's fulfilment does in the settlement, in words."""

from fractions import Fraction

from django.utils.translation import gettext as _

from portal.activation.deliveries.outcomes import Outcome
from portal.markets.calendar import Calendar
from settlement.charges.energy import deduction_lines
from settlement.charges.failures import failure_lines
from settlement.codes import Reserve
from settlement.money import format_trimmed, round_half_away
from settlement.periods import delivery_day


def percent_label(share: Fraction) -> str:
    return f"{format_trimmed(round_half_away(share * 10_000), 2)}%"


def effects_of(outcome: Outcome, calendar: Calendar) -> list[str]:
    if (fulfilment := outcome.fulfilment) is None:
        return [_("Without a report it is settled as delivered in full.")]
    rulebook, row, lines = outcome.rulebook, outcome.activation, []
    if deduction_lines in rulebook.further_charges:
        figures = calendar.figures(delivery_day(row.start))
        lower, upper = figures["delivery_lower"], figures["delivery_upper"]
        text = _("That is within %(lower)s to %(upper)s, so nothing is deducted (ENE-2).")
        if not lower <= fulfilment <= upper:
            text = _(
                "That is outside %(lower)s to %(upper)s, so %(share)s of the energy's amount is "
                "deducted (ENE-2)."
            )
        shares = {"lower": lower, "upper": upper, "share": min(Fraction(1), abs(1 - fulfilment))}
        lines.append(text % {name: percent_label(share) for name, share in shares.items()})
    is_manual = row.product.reserve is not Reserve.AFRR
    if failure_lines in rulebook.further_charges and is_manual and fulfilment < 1:
        text = _("The undelivered %(share)s is charged as a failed activation (ENE-3, ENE-4).")
        lines.append(text % {"share": percent_label(min(Fraction(1), 1 - fulfilment))})
    if rulebook.adjusts_by_deliveries:
        lines.append(_("Each BRP's position is adjusted by what was delivered in it (IMB-1)."))
    return lines or [_("Under %(key)s this changes no amount.") % {"key": rulebook.key}]
