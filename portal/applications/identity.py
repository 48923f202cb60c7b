"""What an approval writes into the register of parties, and takes out again if it lapses."""

from datetime import datetime

from portal.applications.models import Application
from portal.core.access import Actor
from portal.parties.models import DETAILS
from portal.parties.operations import set_details

_CODES = ("company_number", "vat_number", "market_code")


def register_identity(application: Application, *, actor: Actor, now: datetime) -> None:
    details = {key: application.answers[key] for key in DETAILS}
    set_details(application.party, details, actor=actor, now=now)


def release_identity(application: Application, *, actor: Actor, now: datetime) -> None:
    """Codes that nothing else vouches for may be corrected, or claimed by their real owner."""
    party = application.party
    approved = party.applications.filter(state=Application.State.APPROVED)
    if not party.is_admitted and list(approved) == [application]:
        set_details(party, dict.fromkeys(_CODES, ""), actor=actor, now=now)
