"""The topics by which users choose their mail. The portal shows every notification regardless."""

from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from django.db import transaction
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.parties.models import MutedTopic, User

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


class Topic(NamedTuple):
    key: str
    label: "StrOrPromise"
    covers: "StrOrPromise"
    kinds: str
    """How its notifications' keys begin, with spaces between."""


SECURITY = Topic(
    "security",
    _("Security"),
    _("Sign-in, users and their rights, delegations and bank accounts. Always sent."),
    "bank delegation message_code tso user",
)
TOPICS = (
    Topic(
        "participation",
        _("Applications and resources"),
        _("Applications, agreements, resources, prequalification, and what is about to expire."),
        "agreement application cap claim ending metering_point points prequalification "
        "regrouping resource structure tenure",
    ),
    Topic(
        "auctions",
        _("Capacity auctions"),
        _("Reminders before a gate, results, and questions about bids."),
        "auction bids fallback intervention invitation",
    ),
    Topic(
        "obligations",
        _("Obligations"),
        _("Transfers, buybacks, purchases, outages, shortfalls and reserve plans."),
        "buyback outage plan purchase replacement shortfall transfer",
    ),
    Topic(
        "activation",
        _("Energy bids and orders"),
        _("Orders, missing energy bids, heartbeats, deliveries and rejected XML messages."),
        "activation availability cover delivery energy_bids exemption figures heartbeat mari "
        "message.rejected order restriction selection",
    ),
    Topic(
        "settlement",
        _("Settlement"),
        _("Statements, meter data, gaps, trades, retailers and production plans."),
        "day gap import production_plan retailer run statement trade",
    ),
    Topic(
        "money",
        _("Invoices and collateral"),
        _("Invoices, payments, reminders to pay, requirements, calls and deposits."),
        "call collateral deposit invoice payment release vat week",
    ),
    Topic(
        "cases",
        _("Objections, breaches and messages"),
        _("Objections, notices of breach, and messages written on an application or a case."),
        "breach message objection",
    ),
    SECURITY,
)
_BY_KIND = {kind: topic for topic in TOPICS for kind in topic.kinds.split()}


def topic_of(key: str) -> Topic | None:
    """A notification without a topic is mailed to everyone."""
    kind = key.partition(":")[0]
    return _BY_KIND.get(kind) or _BY_KIND.get(kind.partition(".")[0])


def mailed_topics(actor: Actor) -> dict[str, bool]:
    muted = set(MutedTopic.objects.filter(user=actor.user_id).values_list("topic", flat=True))
    return {topic.key: topic.key not in muted for topic in TOPICS}


@transaction.atomic
def choose_mail(*, actor: Actor, wanted: Mapping[str, bool], now: datetime) -> dict[str, bool]:
    """Turn the user's own mail on or off by topic. A topic that is not named stays as it is."""
    if not wanted.get(SECURITY.key, True):
        raise Refused("", gettext("Mail about security cannot be turned off."), field=SECURITY.key)
    user = User.objects.select_for_update().get(pk=actor.user_id or 0)
    before = mailed_topics(actor)
    after = {key: wanted.get(key, is_mailed) for key, is_mailed in before.items()}
    if after != before:
        user.muted_topics.all().delete()
        MutedTopic.objects.bulk_create(
            MutedTopic(user=user, topic=key) for key, is_mailed in after.items() if not is_mailed
        )
        words = {True: gettext("Mailed"), False: gettext("Not mailed")}
        changes = {str(t.label): (words[before[t.key]], words[after[t.key]]) for t in TOPICS}
        summary = gettext("Changed the mail choices of %(email)s") % {"email": user.email}
        audit.record("mail.chosen", summary, actor=actor, subject=user, at=now, changes=changes)
    return after
