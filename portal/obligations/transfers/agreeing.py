"""Each side states its MW per hour, and an hour is confirmed when the two figures are the same."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from enum import StrEnum

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.formatting import deadline_label, megawatts
from portal.core.refusals import Conflict, Refused
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.files import entries_of, party_named, refusing_at
from portal.obligations.locks import lock_parties
from portal.obligations.models import Transfer, TransferHour
from portal.obligations.position import Position
from portal.obligations.transfers import checks, records
from portal.obligations.transfers.records import Route
from portal.obligations.words import hour_label
from portal.parties.models import Party
from settlement.obligations import sheets
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S

State = Transfer.State


class Side(StrEnum):
    """The values are the fields of an hour."""

    GIVER = "giver_w"
    RECEIVER = "receiver_w"

    @property
    def other(self) -> "Side":
        return Side.RECEIVER if self is Side.GIVER else Side.GIVER

    def of(self, row: TransferHour) -> int | None:
        return row.giver_w if self is Side.GIVER else row.receiver_w


def side_of(party_id: int | None, transfer: Transfer | Route) -> Side:
    """Staff answer for the receiver."""
    return Side.GIVER if party_id == transfer.giver.pk else Side.RECEIVER


def _counterpart(acting: Acting, party_id: int, field: str) -> Party:
    others = Party.objects.filter(tso=acting.actor.tso_id, is_bsp=True).exclude(pk=acting.party.pk)
    if party := others.filter(pk=party_id).first():
        return party
    raise Refused("", _("Choose another BSP of this TSO."), field=field)


def _hours_of(route: Route, portion: Portion) -> list[TransferHour]:
    same = {f"transfer__{name}": value for name, value in route._asdict().items()}
    found = TransferHour.objects.between(portion.start, portion.end).filter(**same)
    return [row for row in found if row.hour in portion.hourly_w]


def _check(
    acting: Acting, route: Route, side: Side, portion: Portion, known: Mapping[int, TransferHour]
) -> None:
    matching = portion.changed(lambda h, w: w * (h in known and side.other.of(known[h]) == w))
    if given := portion if side is Side.GIVER else matching:
        position = Position(route.giver, portion.start, portion.end)
        for hour, row in known.items():
            if row.state == State.WAITING:
                position.held_w[portion.slot(hour)] -= row.giver_w or 0
        if side is Side.GIVER:
            checks.require_givable(acting, position, given)
        else:
            checks.require_giver_has(acting, route, position, given)
    if taken := portion if side is Side.RECEIVER else matching:
        checks.require_receiver_can(acting, route, taken)


def _lapsed_matches(route: Route, side: Side, portion: Portion) -> dict[int, TransferHour]:
    """A report that came in time counts, even if the clock got to the other side's first."""
    return {
        row.hour: row
        for row in _hours_of(route, portion)
        if row.state == State.LAPSED and side.other.of(row) == portion.hourly_w[row.hour]
    }


def _state(
    acting: Acting,
    route: Route,
    side: Side,
    portion: Portion,
    known: Mapping[int, TransferHour],
    reference: str = "",
) -> list[Transfer]:
    """Enter one side's figures. `known` are the hours that are under way, by their start."""
    if portion.hourly_w.keys() - known.keys():
        known = {**_lapsed_matches(route, side, portion), **known}
    _check(acting, route, side, portion, known)
    touched: dict[Transfer, list[TransferHour]] = defaultdict(list)
    if new := [hour for hour in portion.hourly_w if hour not in known]:
        transfer = records.begin(acting, route, new, reference)
        touched[transfer] = [records.new_hour(acting, transfer, hour) for hour in new]
    earlier = Transfer.objects.in_bulk({row.transfer_id for row in known.values()})
    for hour, row in known.items():
        if hour in portion.hourly_w:
            touched[earlier[row.transfer_id]].append(row)
    if reference and not new:
        records.add_reference(touched, reference)
    for transfer, rows in touched.items():
        # Staff have let stand only what they saw.
        if side is Side.GIVER or any(row.state == State.LAPSED for row in rows):
            transfer.awaits_review = acting.terms.of(rows[0].hour).staff_may_refuse
        for row in rows:
            setattr(row, side, portion.hourly_w[row.hour])
            row.state = State.CONFIRMED if row.giver_w == row.receiver_w else State.WAITING
        transfer.version += 1
        records.save(transfer, rows)
        records.changed(transfer, [row.hour for row in rows if row.state == State.CONFIRMED])
        _tell(acting, transfer, side, rows)
    return list(touched)


def _tell(acting: Acting, transfer: Transfer, side: Side, rows: Sequence[TransferHour]) -> None:
    if confirmed := [row for row in rows if row.state == State.CONFIRMED]:
        text = _("%(transfer)s is confirmed. %(receiver)s takes over from %(giver)s: %(what)s")
        advice = records.plan_advice(acting, transfer, confirmed[0].hour)
        records.tell(acting, "transfer.confirmed", text, transfer, confirmed, advice=advice)
    if waiting := [row for row in rows if row.state == State.WAITING]:
        if side is Side.GIVER:
            text = _("%(giver)s offers %(receiver)s %(what)s")
        else:
            text = _("%(receiver)s reports taking over from %(giver)s: %(what)s")
        if any(row.is_differing for row in waiting):
            advice = _("Your two reports differ. Agree on the figures by %(deadline)s.")
        else:
            advice = _("Confirm or decline by %(deadline)s.")
        advice %= {"deadline": deadline_label(waiting[0].closes_at)}
        stated = {row.hour: side.of(row) or 0 for row in waiting}
        records.tell(acting, "transfer.stated", text, transfer, stated, advice=advice)


def _allowed(acting: Acting, route: Route, portion: Portion) -> None:
    rule = checks.require_route(acting, route, portion.start)
    checks.require_open(acting, portion.hourly_w)
    checks.require_qualified(route, portion.hourly_w, rule)


@deal
def offer_transfer(
    *,
    actor: Actor,
    portion: Portion,
    receiver_id: int,
    to_zone: str = "",
    reference: str = "",
    is_confirmed: bool = False,
    call: Call | None = None,
    now: datetime,
) -> Transfer:
    """The MW are held until the receiver answers. Only staff can vouch that it has confirmed."""
    acting = Acting.of(actor, call, now)
    portion = acting.terms.checked(portion)
    receiver = _counterpart(acting, receiver_id, "receiver_id")
    route = Route(acting.party, receiver, portion.product, portion.zone, to_zone or portion.zone)
    lock_parties(actor.tso_id, route.giver.pk, receiver.pk)
    _allowed(acting, route, portion)
    known = {row.hour: row for row in _hours_of(route, portion) if row.state == State.WAITING}
    if offered := [row for row in known.values() if row.giver_w]:
        text = _("%(transfer)s to %(party)s still waits in that hour: %(hour)s. Withdraw it first.")
        about = {"transfer": offered[0].transfer, "hour": hour_label(offered[0].hour)}
        raise Conflict(text % (about | {"party": receiver}))
    touched = _state(acting, route, Side.GIVER, portion, known, reference)
    if is_confirmed and actor.is_staff:
        waiting = {row.hour: row for row in _hours_of(route, portion) if row.state == State.WAITING}
        if rest := portion.changed(lambda hour, watts: watts * (hour in waiting)):
            _state(acting, route, Side.RECEIVER, rest, waiting)
    touched[0].refresh_from_db()
    return touched[0]


def _report(acting: Acting, route: Route, portion: Portion) -> list[Transfer]:
    """The figures are each hour's total on the route, so a report can be sent again."""
    acting.terms.check(portion, HOUR_S)
    side = side_of(acting.party.pk, route)
    rule = checks.require_route(acting, route, portion.start)
    if side is Side.RECEIVER and not acting.terms.of(portion.start).both_sides_report:
        raise Refused(rule, _("Here the giver reports a transfer, and the receiver confirms it."))
    rows, confirmed_w = _hours_of(route, portion), Counter[int]()
    known = {row.hour: row for row in rows if row.state == State.WAITING}
    for row in (row for row in rows if row.state == State.CONFIRMED):
        confirmed_w[row.hour] += row.watts
    for hour, watts in portion.hourly_w.items():
        if watts < confirmed_w[hour]:
            text = _(
                "%(mw)s MW are already confirmed at %(hour)s. To lower that, transfer them back, "
                "or ask the TSO for a correction."
            )
            about = {"mw": megawatts(confirmed_w[hour]), "hour": hour_label(hour)}
            raise Refused(rule, text % about, field="mw")

    def news_w(hour: int, watts: int) -> int:
        watts -= confirmed_w[hour]
        return 0 if hour in known and side.of(known[hour]) == watts else watts

    touched = []
    if news := portion.changed(news_w):
        _allowed(acting, route, news)
        touched = _state(acting, route, side, news, known)
    retracted = defaultdict(list)
    for hour, row in known.items():
        if side.of(row) and portion.hourly_w[hour] == confirmed_w[hour]:
            retracted[row.transfer_id].append(row)
    for transfer in Transfer.objects.filter(pk__in=retracted):
        touched.append(end_hours(acting, transfer, retracted[transfer.pk], State.WITHDRAWN))
    standing = {row.transfer_id for row in rows if row.state in (State.WAITING, State.CONFIRMED)}
    return list(dict.fromkeys([*touched, *Transfer.objects.filter(pk__in=standing)]))


@deal
def report_transfer(
    *,
    actor: Actor,
    portion: Portion,
    side: str,
    other_id: int,
    to_zone: str = "",
    call: Call | None = None,
    now: datetime,
) -> list[Transfer]:
    """OBL-3. `side` is `giver` or `receiver`, and the portion's zone is the giver's."""
    acting = Acting.of(actor, call, now)
    parties = acting.party, _counterpart(acting, other_id, "other_id")
    giver, receiver = parties if side == "giver" else parties[::-1]
    lock_parties(actor.tso_id, giver.pk, receiver.pk)
    route = Route(giver, receiver, portion.product, portion.zone, to_zone or portion.zone)
    if not (found := _report(acting, route, portion)):
        raise Refused("", _("Give more than 0 MW in at least one hour."), field="mw")
    return found


@deal
def report_transfer_file(
    *, actor: Actor, file: Document, call: Call | None = None, now: datetime
) -> list[Transfer]:
    """All of it is entered, or none."""
    acting = Acting.of(actor, call, now)
    bsps = list(Party.objects.filter(tso=actor.tso_id, is_bsp=True))
    reports, hours = [], defaultdict[Route, set[int]](set)
    for entry in entries_of(file, sheets.TRANSFERS):
        with refusing_at(entry.origin):
            pair = [party_named(entry.names[name], bsps) for name in ("from_bsp", "to_bsp")]
            if pair.count(acting.party) != 1:
                text = _("%(party)s has to be one of the two sides, and another BSP the other.")
                raise Refused("", text % {"party": acting.party})
            portion = entry.portion
            route = Route(pair[0], pair[1], portion.product, portion.zone, entry.names["to_zone"])
            # A company can be written in several ways, which the reader cannot know.
            if twice := hours[route].intersection(portion.hourly_w):
                text = _("%(hour)s is in an earlier row too. Give each hour once.")
                raise Refused("", text % {"hour": hour_label(min(twice))})
        hours[route].update(portion.hourly_w)
        reports.append((route, entry))
    lock_parties(actor.tso_id, *(party.pk for route, _entry in reports for party in route[:2]))
    touched = []
    for route, entry in reports:
        with refusing_at(entry.origin):
            touched += _report(acting, route, entry.portion)
    return list(dict.fromkeys(touched))


def locked(actor: Actor, transfer_id: int) -> Transfer:
    transfer = Transfer.objects.visible_to(actor).get(pk=transfer_id)
    lock_parties(actor.tso_id, transfer.giver_id, transfer.receiver_id)
    transfer.refresh_from_db()
    return transfer


def _nothing_waits(transfer: Transfer) -> Conflict:
    text = _("Nothing in it waits for you. Its state is: %(state)s.")
    return Conflict(text % {"state": transfer.get_state_display().lower()})


def _open_hours(acting: Acting, transfer: Transfer, rows: list[TransferHour]) -> list[TransferHour]:
    if still_open := [row for row in rows if not acting.is_late(row.closes_at)]:
        return still_open
    if not rows or not (transfer.is_open or transfer.state == State.LAPSED):
        raise _nothing_waits(transfer)
    text = _("Its last unconfirmed hour lapsed %(deadline)s. Such hours stay with the giver.")
    text %= {"deadline": deadline_label(rows[-1].closes_at)}
    raise Refused(acting.terms.of(rows[-1].hour).transfer_rule, text)


@deal
def confirm_transfer(
    *,
    actor: Actor,
    transfer_id: int,
    seen_version: int | None = None,
    call: Call | None = None,
    now: datetime,
) -> Transfer:
    """Accept the other side's figures in all hours that are still open."""
    acting, transfer = Acting.of(actor, call, now), locked(actor, transfer_id)
    side, route = side_of(actor.party_id, transfer), Route.of(transfer)
    # A request that came in time counts, even if the clock got to its hours first.
    unanswered = transfer.hours.filter(state__in=[State.WAITING, State.LAPSED])
    rows = _open_hours(acting, transfer, [row for row in unanswered if side.other.of(row)])
    if seen_version not in (None, transfer.version):
        raise Conflict(_("The figures have changed since you saw them. Look at them again."))
    stated = {row.hour: side.other.of(row) or 0 for row in rows}
    portion = Portion.by_hour(route.product, route.zone, stated)
    _state(acting, route, side, portion, {row.hour: row for row in rows})
    transfer.refresh_from_db()
    return transfer


def own_waiting_hours(party_id: int | None, transfer: Transfer) -> list[TransferHour]:
    side = side_of(party_id, transfer)
    return [row for row in transfer.hours.all() if row.state == State.WAITING and side.of(row)]


def unanswered_hours(party_id: int | None, transfer: Transfer) -> list[TransferHour]:
    other = side_of(party_id, transfer).other
    return [row for row in transfer.hours.all() if row.state == State.WAITING and other.of(row)]


def end_hours(acting: Acting, transfer: Transfer, rows: list[TransferHour], state: str) -> Transfer:
    if not rows:
        raise _nothing_waits(transfer)
    records.set_state(transfer, rows, state)
    if state == State.DECLINED:
        text = _("%(transfer)s is declined. %(giver)s still owes %(what)s")
    else:
        text = _("%(transfer)s is withdrawn: %(what)s")
    records.tell(acting, f"transfer.{state}", text, transfer, rows)
    return transfer


@deal
def decline_transfer(
    *, actor: Actor, transfer_id: int, call: Call | None = None, now: datetime
) -> Transfer:
    acting, transfer = Acting.of(actor, call, now), locked(actor, transfer_id)
    return end_hours(acting, transfer, unanswered_hours(actor.party_id, transfer), State.DECLINED)


@deal
def withdraw_transfer(
    *, actor: Actor, transfer_id: int, call: Call | None = None, now: datetime
) -> Transfer:
    """Only what is not confirmed. Staff withdraw for the giver."""
    acting, transfer = Acting.of(actor, call, now), locked(actor, transfer_id)
    rows = own_waiting_hours(actor.party_id or transfer.giver_id, transfer)
    return end_hours(acting, transfer, rows, State.WITHDRAWN)
