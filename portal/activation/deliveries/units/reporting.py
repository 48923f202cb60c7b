from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from functools import cache
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.activation.deliveries.files import each_checked
from portal.activation.models.deliveries import UnitReport
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import date_label, moment_label
from portal.core.queries import batches, on_days
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.obligations.locks import trade
from portal.obligations.terms import require_span
from portal.resources.models import Group, Placement, Resource
from settlement.codes import Product
from settlement.faults import NOWHERE, Origin
from settlement.periods import QUARTER_S, day_periods, days_touched, to_instant, to_utc
from settlement.reading.labels import likeness
from settlement.reading.words import listed, quoted

MOST_QUARTERS = 500_000
_NAMES_LISTED = 8


class UnitFigure(NamedTuple):
    """Mean MW in each quarter of a time."""

    product: Product
    group: str
    start: int
    end: int
    available_w: int
    activated_w: int | None = None
    unit: str = ""
    """Left out, the figures are the whole object's."""
    origin: Origin = NOWHERE


class _Key(NamedTuple):
    day: date
    product: str
    group: Group
    resource: Resource | None


_Objects = dict[str, tuple[Group, dict[str, Resource]]]


@trade
def report_units(*, actor: Actor, figures: Sequence[UnitFigure], now: datetime) -> list[UnitReport]:
    """Replace the quarters that are named, all or nothing. The others stay as they are."""
    if sum(max(0, one.end - one.start) for one in figures) > MOST_QUARTERS * QUARTER_S:
        text = _("That is over %(limit)s quarters. Send it in parts.")
        raise Refused("", text % {"limit": f"{MOST_QUARTERS:,}"})
    calendar = Calendar(actor.tso_id)
    given: dict[_Key, dict[int, UnitFigure]] = defaultdict(dict)

    @cache
    def objects(day: date, product: Product) -> _Objects:
        rulebook = calendar.require_rulebook(day, field="start")
        if not rulebook.activation.asks_delivery_reports or product not in rulebook.products:
            text = _("%(key)s asks for no such figures for %(product)s.")
            raise Refused("ACT-9", text % {"key": rulebook.key, "product": product.label})
        found: _Objects = {}
        own = Placement.objects.on(day).filter(group__party=actor.party_id)
        for one in own.filter(group__layer=product.reserve).select_related("group", "resource"):
            units = found.setdefault(likeness(one.group.name), (one.group, {}))[1]
            units[likeness(one.resource.name)] = one.resource
        return found

    def take(figure: UnitFigure) -> None:
        require_span(figure.start, figure.end, QUARTER_S)
        if figure.end > to_instant(now):
            raise Refused("ACT-9", _("Report only quarters that have ended."), field="end")
        for day in days_touched(figure.start, figure.end):
            key = _Key(day, figure.product, *_named(figure, objects(day, figure.product), day))
            starts = day_periods(day)
            for start in range(
                max(figure.start, starts.start), min(figure.end, starts.stop), QUARTER_S
            ):
                if given[key].setdefault(starts.index(start), figure) is not figure:
                    text = _("%(time)s is in an earlier row too. Give each quarter once.")
                    raise Refused("", text % {"time": moment_label(to_utc(start))}, field="start")

    each_checked(figures, take)
    return _store(actor, given, now)


def _named(figure: UnitFigure, objects: _Objects, day: date) -> tuple[Group, Resource | None]:
    about = {"day": date_label(day), "reserve": figure.product.reserve.label}
    if (found := objects.get(likeness(figure.group))) is None:
        text = _("You had no %(reserve)s object %(name)s on %(day)s.")
        text %= about | {"name": quoted(figure.group)}
        raise Refused("ACT-9", _with_names(text, [g for g, _ in objects.values()]), field="object")
    group, units = found
    if figure.unit and likeness(figure.unit) not in units:
        text = _("%(object)s held no unit %(name)s on %(day)s.")
        text %= about | {"object": group.name, "name": quoted(figure.unit)}
        raise Refused("ACT-9", _with_names(text, list(units.values())), field="unit")
    return group, units[likeness(figure.unit)] if figure.unit else None


def _with_names(text: str, known: Sequence[Group | Resource]) -> str:
    if not 0 < len(known) <= _NAMES_LISTED:
        return text
    return f"{text} {_('There were: %(names)s.') % {'names': listed(sorted(map(str, known)))}}"


def _store(
    actor: Actor, given: dict[_Key, dict[int, UnitFigure]], now: datetime
) -> list[UnitReport]:
    own = UnitReport.objects.visible_to(actor).filter(is_current=True)
    found = own.filter(on_days({key.day for key in given})).select_related("group", "resource")
    current = {_Key(r.day, r.product, r.group, r.resource): r for r in found}
    kept, new, replaced = [], [], []
    for key, quarters in given.items():
        before, blank = current.get(key), [None] * len(day_periods(key.day))
        available_w = list(before.available_w if before else blank)
        activated_w = list(before.activated_w if before else blank)
        for number, figure in quarters.items():
            available_w[number], activated_w[number] = figure.available_w, figure.activated_w
        if before and (before.available_w, before.activated_w) == (available_w, activated_w):
            kept.append(before)
            continue
        replaced += [before.pk] if before else []
        new.append(
            UnitReport(
                tso_id=actor.tso_id,
                party_id=actor.party_id,
                available_w=available_w,
                activated_w=activated_w,
                version=before.version + 1 if before else 1,
                reported_at=now,
                **key._asdict(),
            )
        )
    for some in batches(replaced):
        own.filter(pk__in=some).update(is_current=False)
    UnitReport.objects.bulk_create(new, batch_size=200)
    summary = _("Reported %(what)s, version %(version)d")
    entries = ((summary % {"what": r, "version": r.version}, r, r.party_id) for r in new)
    audit.record_each("units.reported", entries, actor=actor, at=now)
    return [*new, *kept]
