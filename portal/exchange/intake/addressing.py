"""Whether a document is for this TSO, and the sender's to send."""

from contextlib import suppress

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.exchange.codes import Codes
from settlement.cim.header import Header
from settlement.reading.words import quoted

_ACTIVATION_RESPONSE = "A41"


def check_addresses(header: Header, actor: Actor, codes: Codes) -> None:
    # A response names its order, which is enough: the Swedish sample of one goes to Statnett.
    receiver = None if header.type == _ACTIVATION_RESPONSE else header.receiver
    if receiver and receiver.value.upper() != codes.operator.value:
        message = _("The document is addressed to %(receiver)s. This TSO's EIC is %(own)s.")
        names = {"receiver": quoted(receiver.value), "own": codes.operator.value}
        raise Refused("", message % names)
    if actor.is_staff:
        raise PermissionDenied(_("Only the company that it names can send this kind of document."))
    if header.party is None:
        raise Refused("", _("sender_MarketParticipant.mRID is missing."))
    if codes.party(header.party).pk != actor.party_id:
        message = _(
            "You act for %(name)s, but %(code)s is another company's code. "
            "A service provider needs a token under that company's delegation."
        )
        names = {"name": actor.organisation, "code": quoted(header.party.value)}
        raise PermissionDenied(message % names)
    if header.sender and header.sender != header.party:
        # The token says who sends, so a provider's own code need not be registered.
        with suppress(Refused):
            sender = codes.party(header.sender)
            if sender.pk != actor.party_id and sender.name != actor.agent:
                message = _("The sender, %(code)s, is neither you nor the company you act for.")
                raise PermissionDenied(message % {"code": quoted(header.sender.value)})
