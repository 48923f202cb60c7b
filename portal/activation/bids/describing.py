"""An energy bid's attributes and links in words."""

from fractions import Fraction

from django.utils.translation import gettext as _

from portal.activation.models.bids import EnergyBid
from portal.core.formatting import megawatts
from settlement.activation.offers import BidKind, Condition, Conditional
from settlement.money import format_exact


def condition_label(condition: str) -> str:
    return {
        Condition.ACTIVATED: _("is activated"),
        Condition.NOT_ACTIVATED: _("is not activated"),
        Condition.SCHEDULED: _("is activated by schedule"),
        Condition.DIRECT: _("is activated directly"),
        Condition.SCHEDULED_FOR_DIRECT: _("is activated by schedule (for direct activation only)"),
        Condition.DIRECT_FOR_DIRECT: _("is activated directly (for direct activation only)"),
    }[Condition(condition)]


def kind_label(bid: EnergyBid) -> str:
    return {
        BidKind.DIRECT: _("scheduled and direct"),
        BidKind.SCHEDULED: _("scheduled only"),
        BidKind.NON_STANDARD: _("non-standard"),
        BidKind.PERIOD_SHIFT: _("period shift only"),
    }[BidKind(bid.kind)]


def _duration(seconds: int) -> str:
    return f"{seconds} s" if seconds % 30 else f"{format_exact(Fraction(seconds, 60))} min"


def attributes(bid: EnergyBid) -> list[str]:
    """Those in which it differs from a divisible bid that is open to direct activation."""
    found = [kind_label(bid)] if bid.kind != BidKind.DIRECT else []
    if bid.min_w:
        least = _("at least %s MW") % megawatts(bid.min_w)
        found.append(_("indivisible") if bid.min_w == bid.watts else least)
    found += [_("period shift at the start")] if bid.shifts_start else []
    found += [_("period shift at the end")] if bid.shifts_end else []
    found += [_("%(bundle)s group %(bundle_id)s") % vars(bid)] if bid.bundle else []
    named = (
        (_("fully activated in %s"), bid.activation_s and _duration(bid.activation_s)),
        (_("technical link %s"), bid.technical_link),
        (_("rests %s min"), bid.rest_minutes),
        (_("runs at most %s min"), bid.duration_minutes),
    )
    found += (text % value for text, value in named if value)
    if links := [f"{reference} {condition_label(on)}" for reference, on in bid.links]:
        is_available_if = bid.conditional == Conditional.AVAILABLE_IF
        text = _("available if %s") if is_available_if else _("unavailable if %s")
        found.append(text % _(" or ").join(links))
    return found
