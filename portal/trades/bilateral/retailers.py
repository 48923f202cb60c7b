"""The retailers that a trade names. Two spellings of one would make two trades, and both count."""

from datetime import date

from django.utils.translation import gettext as _

from portal.core.formatting import day_label
from portal.core.refusals import Refused
from portal.parties.models import Party
from portal.positions.models import Responsibility, Supply
from settlement.reading.labels import likeness
from settlement.reading.words import listed, quoted

_NAMES_LISTED = 10


def retailer_named(name: str, brp: Party, day: date, *, is_own: bool) -> str:
    """Return the register's spelling. A BRP that trades for itself is its own retailer."""
    if (wanted := likeness(name)) == likeness(brp.name):
        return brp.name
    held = Responsibility.objects.on(day).filter(party=brp)
    if held.filter(supply__likeness=wanted).exists():
        return Supply.objects.filter(tso=brp.tso_id, likeness=wanted).earliest("pk").retailer
    text = _("%(name)s is no retailer of %(brp)s on %(day)s.") if name else _("Name the retailer.")
    text %= {"name": quoted(name), "brp": brp, "day": day_label(day)}
    if not is_own:
        # Whom another BRP answers for is not listed to this one.
        advice = _("Ask %(brp)s for it, or give that name if it trades for itself.") % {"brp": brp}
        raise Refused("POS-2", f"{text} {advice}", field="counterparty_retailer")
    names = held.order_by("supply__retailer").values_list("supply__retailer", flat=True).distinct()
    advice = _("These can be named: %(names)s.") % {
        "names": listed([brp.name, *names[:_NAMES_LISTED]])
    }
    raise Refused("POS-2", f"{text} {advice}", field="retailer")
