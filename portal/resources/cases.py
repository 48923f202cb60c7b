"""What waits for staff among the resources."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from urllib.parse import urlencode

from django.db.models import Count, Min
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import Actor
from portal.core.clock import day_of, end_of
from portal.core.formatting import megawatts
from portal.core.registry import Case
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from portal.resources import queries
from portal.resources.models import Claim, Prequalification, Proposal, Regrouping, Tenure
from portal.resources.unplaced import unplaced_from
from settlement.entry.terms import StructureTerms

SILENCE = timedelta(days=7)
"""How long a BRP or BSP may take to answer before staff are asked to step in."""


def prequalifications(actor: Actor, now: datetime) -> Iterator[Case]:
    calendar = Calendar(actor.tso_id)
    days = timedelta(days=int(calendar.figures(day_of(now))["decision_days"]))
    for record in queries.prequalifications(actor).filter(state=Prequalification.State.SUBMITTED):
        yield Case(
            kind="prequalification",
            title=_("Prequalify %(mw)s MW of %(what)s")
            % {"mw": megawatts(record.asked_w), "what": record},
            party=record.party.name,
            url=record.get_absolute_url(),
            received_at=record.submitted_at,
            deadline=end_of(day_of(record.submitted_at) + days),
            rule="QUAL-4",
        )


def _structure_url(party_id: int, drafts: dict[int, Proposal]) -> str:
    if draft := drafts.get(party_id):
        return draft.get_absolute_url()
    return reverse("resources:proposals_new", args=[party_id])


def _assignments(
    actor: Actor, now: datetime, terms: StructureTerms, drafts: dict[int, Proposal]
) -> Iterator[Case]:
    """RES-4 counts from when staff had all that the BSP has to tell them."""
    calendar, by_bsp = Calendar(actor.tso_id), defaultdict(list)
    for unplaced in unplaced_from(day_of(now), Tenure.objects.visible_to(actor), terms):
        by_bsp[unplaced.bsp_id].append(unplaced)
    for bsp in Party.objects.filter(pk__in=by_bsp):
        told_at = min(unplaced.told_at for unplaced in by_bsp[bsp.pk])
        count = len({unplaced.resource_id for unplaced in by_bsp[bsp.pk]})
        title = ngettext(
            "Assign %(count)d resource to a station group",
            "Assign %(count)d resources to station groups",
            count,
        )
        yield Case(
            kind="structure",
            title=title % {"count": count},
            party=bsp.name,
            url=_structure_url(bsp.pk, drafts),
            received_at=told_at,
            deadline=end_of(calendar.days_after(day_of(told_at), "assignment_days")),
            rule="RES-4",
        )


def structures(actor: Actor, now: datetime) -> Iterator[Case]:
    opened = Proposal.objects.visible_to(actor).open().select_related("party").defer("layout")
    for proposal in opened:
        if proposal.state == Proposal.State.SUBMITTED:
            yield Case(
                kind="structure",
                title=_("Approve the structure %(period)s") % {"period": proposal.period},
                party=proposal.party.name,
                url=proposal.get_absolute_url(),
                received_at=proposal.submitted_at or now,
            )
    terms = Calendar(actor.tso_id).entry(day_of(now)).structure
    if terms and terms.built_by_staff:
        drafts = {proposal.party_id: proposal for proposal in opened}
        yield from _assignments(actor, now, terms, drafts)
        notices = Regrouping.objects.visible_to(actor).filter(state=Regrouping.State.WAITING)
        for notice in notices.select_related("party"):
            yield Case(
                kind="structure",
                title=_("Carry out the regrouping"),
                party=notice.party.name,
                url=_structure_url(notice.party_id, drafts),
                received_at=notice.created_at,
                deadline=end_of(notice.due_day),
                rule="RES-5",
            )


def disputes(actor: Actor, now: datetime) -> Iterator[Case]:
    claims = Claim.objects.visible_to(actor).filter(state=Claim.State.SUBMITTED)
    for claim in claims.select_related("party"):
        yield Case(
            kind="dispute",
            title=_("Decide who has the metering point %(code)s") % {"code": claim.code},
            party=claim.party.name,
            url=claim.get_absolute_url(),
            received_at=claim.created_at,
        )
    pending = Tenure.objects.visible_to(actor).pending().order_by()
    silent = pending.alias(asked_at=Coalesce("brp_asked_at", "created_at")).filter(
        asked_at__lte=now - SILENCE
    )
    pairs = silent.values("state", "bsp__name", "brp__name")
    for pair in pairs.annotate(count=Count("pk"), since=Min("created_at")):
        who = pair["brp__name" if pair["state"] == Tenure.State.ASKED else "bsp__name"]
        title = ngettext(
            "%(who)s has not answered on %(count)d resource",
            "%(who)s has not answered on %(count)d resources",
            pair["count"],
        )
        query = {"state": pair["state"], "bsp": pair["bsp__name"], "brp": pair["brp__name"]}
        yield Case(
            kind="dispute",
            title=title % {"who": who, "count": pair["count"]},
            party=pair["bsp__name"],
            url=f"{reverse('resources:tenures')}?{urlencode(query)}",
            received_at=pair["since"],
        )
