"""Loading skips the checks of daily work, so it is possible only until the TSO is under way."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import ALL_RIGHTS, STAFF, Actor, Right
from portal.invoices.models import Invoice
from portal.markets.models import Tso
from portal.markets.operating import operation
from portal.opening.models import Closure


def is_open(tso_id: int) -> bool:
    """The earlier system invoices its last weeks after the first day, so that closes nothing."""
    has_invoiced = Invoice.objects.filter(tso=tso_id).issued().billed_here()
    return not (Closure.objects.filter(tso=tso_id).exists() or has_invoiced.exists())


def why_closed() -> str:
    return _("Loading is closed: staff have closed it, or Kvart has issued an invoice.")


def may_load(actor: Actor) -> bool:
    return actor.rights >= ALL_RIGHTS and is_open(actor.tso_id)


@operation(STAFF, Right.ADMINISTER)
def close_loading(*, actor: Actor, now: datetime) -> Tso:
    tso = Tso.objects.get(pk=actor.tso_id)
    if Closure.objects.get_or_create(tso=tso, defaults={"closed_at": now})[1]:
        summary = _("Closed the loading of opening data")
        audit.announce("opening.closed", summary, actor=actor, subject=tso, at=now, to=[None])
    return tso
