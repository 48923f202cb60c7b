"""The logins of data providers.

A provider's users work for a party that holds no role in the market. Its imports, tokens and
history then have an owner, and nothing of the provider's is ever taken for the staff's.
"""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Model
from django.utils.translation import gettext as _

from portal.core.access import STAFF, Actor, Right
from portal.markets.models import DataProvider
from portal.markets.operating import operation
from portal.parties import users
from portal.parties.models import Membership, Party
from portal.parties.operations import MAX_NAME_LENGTH, free_name
from settlement.reading.labels import likeness


def provider_of(party_id: int | None) -> DataProvider | None:
    """Return the provider that a party stands for, unless the TSO has removed it."""
    if party_id is None:
        return None
    return DataProvider.objects.filter(party=party_id, withdrawn_at=None).first()


def _party_name(provider: DataProvider) -> str:
    """An exchange may be a BRP too, and a removed provider be added again under its name."""
    plain, numbered = (
        f"{provider.name[: MAX_NAME_LENGTH - len(ending) - 1]} {ending}"
        for ending in (_("(data provider)"), _("(data provider %d)") % provider.pk)
    )
    others = Party.objects.filter(tso=provider.tso_id).exclude(data_provider=provider)
    return numbered if others.filter(likeness=likeness(plain)).exists() else plain


def party_of(provider: DataProvider) -> Party:
    """Return the provider's party, which is made when first needed. The caller holds the lock."""
    return Party.objects.filter(data_provider=provider).first() or Party.objects.create(
        tso_id=provider.tso_id,
        data_provider=provider,
        **free_name(provider.tso_id, _party_name(provider)),
    )


@operation(STAFF, Right.ADMINISTER)
def invite_to_provider(
    *, actor: Actor, data_provider_id: int, email: str, rights: Collection[str], now: datetime
) -> Membership:
    providers = DataProvider.objects.visible_to(actor).filter(withdrawn_at=None)
    party = party_of(providers.get(pk=data_provider_id))
    return users.add_user(actor=actor, party_id=party.pk, email=email, rights=rights, now=now)


def follow_register(record: Model, actor: Actor, now: datetime) -> None:
    """A provider's party takes its name, and its users lose their access when it is removed."""
    if not isinstance(record, DataProvider):
        return
    for party in Party.objects.filter(data_provider=record):
        if record.withdrawn_at:
            for member in Membership.objects.filter(party=party, ended_at=None):
                users.end_access(member, actor, now)
        elif party.name != (name := _party_name(record)):
            Party.objects.filter(pk=party.pk).update(**free_name(party.tso_id, name, party))
