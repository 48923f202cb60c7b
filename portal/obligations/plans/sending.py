"""The one way in which plans change, whether from the grid, a file or the API."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core.access import STAFF, Actor, Right
from portal.core.attachments import Document
from portal.core.formatting import day_label, deadline_label, megawatts
from portal.core.refusals import Conflict, Refused
from portal.core.series import Patch, Stamp, plan_changes, store_changes
from portal.markets.days import outdate_days
from portal.markets.operating import operation
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.files import entries_of, party_named, refusing_at
from portal.obligations.locks import lock_parties
from portal.obligations.models import Plan
from portal.obligations.plans.reading import DayPlans, PlanKey
from portal.obligations.words import hour_label
from portal.parties.models import Party
from settlement.codes import Product, Reserve
from settlement.faults import Origin
from settlement.obligations import sheets
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, clock_label, delivery_day
from settlement.reading.words import printable

Figures = Mapping[PlanKey, Mapping[int, int | None]]
"""W by the hour's start. None takes a figure away."""
_CHANGES_IN_HISTORY = 50


def _altered(plans: DayPlans, figures: Figures) -> dict[PlanKey, dict[int, int | None]]:
    found = {
        key: {hour: watts for hour, watts in own.items() if watts != plans.watts(key, hour)}
        for key, own in figures.items()
    }
    return {key: own for key, own in found.items() if own}


def _open_part(acting: Acting, plans: DayPlans, altered: Figures) -> Figures:
    """Refuse a change to an hour that is not the BSP's to change. A 0 for no figure is none."""
    found: dict[PlanKey, dict[int, int | None]] = defaultdict(dict)
    for key, own in altered.items():
        for hour, watts in sorted(own.items()):
            if acting.is_late(plans.binds_at(hour)):
                text = _("The plan for %(what)s at %(hour)s has been binding since %(gate)s.")
            elif watts and (*key[:2], hour) in plans.imported:
                text = _("The TSO has imported a plan for %(what)s at %(hour)s.")
            else:
                found[key][hour] = watts
                continue
            if watts or plans.watts(key, hour):
                about = {"what": key.full_label, "hour": hour_label(hour)}
                text %= about | {"gate": deadline_label(plans.binds_at(hour))}
                raise Refused("OBL-6", f"{text} {_('Leave that hour as it is.')}", field="start")
    return dict(found)


def _require_volume(plans: DayPlans, altered: Figures) -> None:
    """FCR energy is paid by the plan, so a slip of the decimal sign must not pass."""
    for key, own in altered.items():
        for hour, watts in own.items():
            if (watts or 0) > (most_w := max(plans.most_w(key, hour), plans.watts(key, hour) or 0)):
                text = _("%(what)s at %(hour)s: %(mw)s MW is more than is prequalified or owed.")
                text %= {
                    "what": key.full_label,
                    "hour": hour_label(hour),
                    "mw": megawatts(watts or 0),
                }
                most = _("Give at most %(mw)s MW.") % {"mw": megawatts(most_w)}
                raise Refused("RES-1", f"{text} {most}", field="mw")


def _store(acting: Acting, plans: DayPlans, altered: Figures, text: str) -> list[Plan]:
    party, day, actor = plans.party, plans.day, acting.actor
    patches = {
        (key, day): Patch.whole_day(day, [own.get(h, plans.watts(key, h)) for h in plans.hours])
        for key, own in altered.items()
    }
    store_changes(
        plan_changes(patches, {(key, day): plan for key, plan in plans.stored.items()}),
        lambda key, _day: Plan(tso_id=party.tso_id, party=party, **key._asdict()),
        Stamp(f"{actor.signature}, {actor.via}"[:300], acting.now),
    )
    stored = DayPlans(party, day, acting.terms).stored
    described = [
        (f"{key.full_label} {clock_label(hour)}", (plans.watts(key, hour), watts))
        for key, own in altered.items()
        for hour, watts in sorted(own.items())
    ]
    changes: dict[str, tuple[object, object]] = {
        what: ("" if old is None else megawatts(old), "" if new is None else megawatts(new))
        for what, (old, new) in described[:_CHANGES_IN_HISTORY]
    }
    text %= {"day": day_label(day), "party": party}
    acting.tell("plan.changed", text, stored[next(iter(altered))], [party.pk], changes=changes)
    if any(key.product.reserve is Reserve.FCR for key in altered):
        outdate_days(party.tso_id, [day], text)
    return [stored[key] for key in altered]


def _save(acting: Acting, plans: DayPlans, figures: Figures) -> int:
    """Return how many figures changed. An unchanged figure passes any gate."""
    if altered := _open_part(acting, plans, _altered(plans, figures)):
        _require_volume(plans, altered)
        text = _("Changed the plans of %(party)s for %(day)s")
        if not plans.stored:
            text = _("Sent the plans of %(party)s for %(day)s")
            if acting.is_late(plans.due_at):
                text += _(", after they were due")
        _store(acting, plans, altered, text)
    return sum(map(len, altered.values()))


def _send(acting: Acting, plans: DayPlans, figures: Figures) -> list[Plan]:
    """Return the plans that the figures are about."""
    _save(acting, plans, figures)
    stored = DayPlans(plans.party, plans.day, acting.terms).stored
    return [stored[key] for key in figures if key in stored]


def _locked(acting: Acting, day: date) -> DayPlans:
    lock_parties(acting.actor.tso_id, acting.party.pk)
    acting.terms.calendar.require_rulebook(day, field="day")
    if not (plans := DayPlans(acting.party, day, acting.terms)).reserves:
        raise Refused("", _("These terms ask for no plans."))
    return plans


def _keys(plans: DayPlans, product: Product, zone: str) -> list[PlanKey]:
    about = {"product": product.label, "zone": zone, "day": day_label(plans.day)}
    if product.reserve not in plans.reserves:
        raise Refused("OBL-6", _("%(product)s needs no plan.") % about, field="product")
    if (product, zone) not in plans.keys:
        text = _("Nothing is prequalified for %(product)s in %(zone)s on %(day)s.")
        raise Refused("RES-1", text % about, field="zone")
    return plans.keys[product, zone]


def _key(plans: DayPlans, portion: Portion, brp: int | str | None) -> PlanKey:
    """`brp` is an id, a name or a code, and can be left out where there is only one."""
    by_brp = {key.brp: key for key in _keys(plans, portion.product, portion.zone)}
    if isinstance(brp, str) and brp:
        return by_brp[party_named(brp, by_brp)]
    if len(fitting := [key for party, key in by_brp.items() if not brp or party.pk == brp]) == 1:
        return fitting[0]
    text = _("Name one of the BRPs that these resources have: %(names)s.")
    raise Refused("RES-1", text % {"names": ", ".join(map(str, by_brp))}, field="brp_id")


def _by_day(portion: Portion) -> dict[date, dict[int, int]]:
    found: dict[date, dict[int, int]] = defaultdict(dict)
    for hour, watts in portion.hourly_w.items():
        found[delivery_day(hour)][hour] = watts
    return found


@deal
def edit_plans(
    *,
    actor: Actor,
    day: date,
    figures: Figures,
    seen_version: int | None = None,
    call: Call | None = None,
    now: datetime,
) -> int:
    """Return how many figures changed."""
    acting = Acting.of(actor, call, now)
    plans = _locked(acting, day)
    if seen_version not in (None, plans.version):
        raise Conflict(_("The plans were changed while you edited. Check them, and save again."))
    for key, own in figures.items():
        assert key in _keys(plans, key.product, key.zone) and set(own) <= set(plans.hours)
    return _save(acting, plans, figures)


@deal
def send_plan(
    *,
    actor: Actor,
    portion: Portion,
    brp_id: int | None = None,
    call: Call | None = None,
    now: datetime,
) -> list[Plan]:
    """Other hours stay as they are."""
    acting, found = Acting.of(actor, call, now), []
    acting.terms.check(portion, HOUR_S)
    for day, own in _by_day(portion).items():
        plans = _locked(acting, day)
        found += _send(acting, plans, {_key(plans, portion, brp_id): own})
    return found


@deal
def send_plan_file(
    *, actor: Actor, file: Document, call: Call | None = None, now: datetime
) -> list[Plan]:
    """All of it is entered, or none. Hours that it does not name stay as they are."""
    acting = Acting.of(actor, call, now)
    days: dict[date, DayPlans] = {}
    figures: dict[date, dict[PlanKey, dict[int, int]]] = defaultdict(dict)
    for entry in entries_of(file, sheets.PLANS):
        with refusing_at(entry.origin):
            acting.terms.check(entry.portion, HOUR_S)
            for day, own in _by_day(entry.portion).items():
                plans = days[day] = days.get(day) or _locked(acting, day)
                key = _key(plans, entry.portion, entry.names["brp"])
                if twice := own.keys() & figures[day].setdefault(key, {}).keys():
                    text = _("%(hour)s is in an earlier row too. Give each hour once.")
                    raise Refused("", text % {"hour": hour_label(min(twice))})
                figures[day][key] |= own
    with refusing_at(Origin(printable(file.name))):
        return [plan for day in sorted(days) for plan in _send(acting, days[day], figures[day])]


@deal
def follow_obligations(
    *, actor: Actor, day: date, call: Call | None = None, now: datetime
) -> list[Plan]:
    """Plan what is owed, in every hour whose gate is open."""
    acting = Acting.of(actor, call, now)
    plans = _locked(acting, day)
    figures: dict[PlanKey, dict[int, int]] = defaultdict(dict)
    for key, hour, watts in plans.suggestions(acting.at):
        figures[key][hour] = watts
    _save(acting, plans, figures)
    return list(DayPlans(acting.party, day, acting.terms).stored.values())


@operation(STAFF, Right.TRADE)
def reverse_plan(*, actor: Actor, plan_id: int, call: Call, now: datetime) -> Plan:
    """Put back the version before this one, whatever the gates."""
    acting, plan = Acting.of(actor, call, now), Plan.objects.visible_to(actor).get(pk=plan_id)
    if not plan.is_current:
        raise Conflict(_("A later version has taken its place. Reverse that one."))
    party: Party = plan.party
    plans = DayPlans(party, plan.day, acting.terms)
    earlier = Plan.objects.get(pk=plan.previous_id).hourly_w if plan.previous_id else {}
    key = PlanKey(Product(plan.product), plan.zone, plan.brp)
    altered = _altered(plans, {key: {hour: earlier.get(hour) for hour in plans.hours}})
    text = _("Reversed the latest change to a plan of %(party)s for %(day)s")
    return _store(acting, plans, altered, text)[0]
