"""What a TSO's administrator keeps: its own details, grid areas and data providers."""

from collections.abc import Callable, Collection
from datetime import datetime

from django.db.models import Model
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.refusals import Refused
from portal.markets.days import raise_revision
from portal.markets.models import DataProvider, GridArea, Tso
from portal.markets.operating import operation

MAX_AREA_CODE_LENGTH = 18
_administers = operation(STAFF, Right.ADMINISTER)

area_checks: list[Callable[[GridArea, str | None, datetime], None]] = []
"""Each may refuse a grid area's new zone, or with None its removal."""
after_saving: list[Callable[[Model, Actor, datetime], None]] = []
"""Called with each grid area or data provider that was added, changed or removed."""


@_administers
def change_billing(
    *, actor: Actor, address: str, vat_number: str, iban: str, bic: str, now: datetime
) -> Tso:
    tso = Tso.objects.get(pk=actor.tso_id)
    values = {"address": address, "vat_number": vat_number, "iban": iban, "bic": bic}
    audit.announce(
        "tso.billing_changed",
        _("%(user)s changed the TSO's address, VAT or bank details") % {"user": actor.name},
        actor=actor,
        subject=tso,
        at=now,
        changes=audit.apply(tso, values),
        url=reverse("markets:administration"),
        to=[None],
    )
    return tso


@_administers
def require_second_factor(*, actor: Actor, second_factor: str, now: datetime) -> Tso:
    tso = Tso.objects.get(pk=actor.tso_id)
    changes = audit.apply(tso, {"second_factor": Tso.SecondFactor(second_factor).value})
    audit.record(
        "tso.second_factor",
        _("Changed who needs a second factor"),
        actor=actor,
        subject=tso,
        at=now,
        changes=changes,
        url=reverse("markets:administration"),
    )
    return tso


@_administers
def choose_review(*, actor: Actor, reviews_results: bool, now: datetime) -> Tso:
    tso = Tso.objects.get(pk=actor.tso_id)
    audit.apply(tso, {"reviews_results": reviews_results})
    summary = (
        _("Auction results now wait for review")
        if reviews_results
        else _("Auction results are now published at once")
    )
    url = reverse("markets:administration")
    audit.record("tso.review_chosen", summary, actor=actor, subject=tso, at=now, url=url)
    return tso


def _save(
    record: Model, values: dict[str, object], route: str, *, actor: Actor, now: datetime
) -> None:
    is_new = record.pk is None
    changes = audit.apply(record, values)
    summary = _("Added %(what)s") if is_new else _("Changed %(what)s")
    if "withdrawn_at" in values:
        summary = _("Removed %(what)s")
    audit.record(
        f"{record._meta.model_name}.saved",
        summary % {"what": record},
        actor=actor,
        subject=record,
        at=now,
        changes=None if is_new or "withdrawn_at" in values else changes,
        url=reverse(route),
    )
    raise_revision(actor.tso_id)  # A delivery's preview rests on both registers.
    for follow in after_saving:
        follow(record, actor, now)


@_administers
def save_grid_area(
    *,
    actor: Actor,
    area_id: int | None = None,
    code: str,
    name: str,
    zone: str,
    grid_company: str,
    now: datetime,
) -> GridArea:
    areas = GridArea.objects.visible_to(actor).filter(withdrawn_at=None)
    area = areas.get(pk=area_id) if area_id else GridArea(tso_id=actor.tso_id, created_at=now)
    if zone not in (zones := Tso.objects.get(pk=actor.tso_id).zones):
        raise Refused("", _("Choose %(zones)s.") % {"zones": ", ".join(zones)}, field="zone")
    if len(code.upper()) > MAX_AREA_CODE_LENGTH:  # A letter such as ß has two capitals.
        message = _("A code has at most %(count)d characters.")
        raise Refused("", message % {"count": MAX_AREA_CODE_LENGTH}, field="code")
    if other := areas.filter(code=code.upper()).exclude(pk=area.pk).first():
        raise Refused("", _("%(area)s has that code.") % {"area": other.name}, field="code")
    for check in area_checks if area.pk and zone != area.zone else ():
        check(area, zone, now)
    values = {"code": code.upper(), "name": name, "zone": zone, "grid_company": grid_company}
    _save(area, dict(values), "markets:grid_areas", actor=actor, now=now)
    return area


@_administers
def remove_grid_area(*, actor: Actor, area_id: int, now: datetime) -> GridArea:
    area = GridArea.objects.visible_to(actor).get(pk=area_id, withdrawn_at=None)
    for check in area_checks:
        check(area, None, now)
    _save(area, {"withdrawn_at": now}, "markets:grid_areas", actor=actor, now=now)
    return area


@_administers
def save_data_provider(
    *,
    actor: Actor,
    provider_id: int | None = None,
    name: str,
    market_code: str,
    contact_email: str,
    deliveries: Collection[str],
    now: datetime,
) -> DataProvider:
    known = DataProvider.objects.visible_to(actor).filter(withdrawn_at=None)
    new = DataProvider(tso_id=actor.tso_id, created_at=now)
    provider = known.get(pk=provider_id) if provider_id else new
    if other := known.filter(market_code=market_code).exclude(pk=provider.pk).first():
        raise Refused("", _("%(name)s has that code.") % {"name": other}, field="market_code")
    values = {
        "name": name,
        "market_code": market_code,
        "contact_email": contact_email,
        "deliveries": [kind for kind in DataProvider.Delivery.values if kind in deliveries],
    }
    _save(provider, dict(values), "markets:data_providers", actor=actor, now=now)
    return provider


@_administers
def remove_data_provider(*, actor: Actor, provider_id: int, now: datetime) -> DataProvider:
    provider = DataProvider.objects.visible_to(actor).get(pk=provider_id, withdrawn_at=None)
    _save(provider, {"withdrawn_at": now}, "markets:data_providers", actor=actor, now=now)
    return provider
