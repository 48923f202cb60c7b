"""Each side states its MW per hour, and an hour is confirmed when the two figures are the same."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import StrEnum

from django.utils.translation import gettext as _

from portal.core.formatting import deadline_label
from portal.core.refusals import Refused
from portal.obligations.acting import Acting
from portal.obligations.models import Transfer, TransferHour
from portal.obligations.position import Position
from portal.obligations.transfers import checks, records
from portal.obligations.transfers.records import Route
from portal.parties.models import Party
from settlement.obligations.portions import Portion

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


def counterpart(acting: Acting, party_id: int, field: str) -> Party:
    others = Party.objects.filter(tso=acting.actor.tso_id, is_bsp=True).exclude(pk=acting.party.pk)
    if party := others.filter(pk=party_id).first():
        return party
    raise Refused("", _("Choose another BSP of this TSO."), field=field)


def hours_of(route: Route, portion: Portion) -> list[TransferHour]:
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
        for row in hours_of(route, portion)
        if row.state == State.LAPSED and side.other.of(row) == portion.hourly_w[row.hour]
    }


def state_figures(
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
        own_id = transfer.giver_id if side is Side.GIVER else transfer.receiver_id
        stated = {row.hour: side.of(row) or 0 for row in waiting}
        records.tell(
            acting, "transfer.stated", text, transfer, stated, advice=advice, unadvised_id=own_id
        )


def require_allowed(acting: Acting, route: Route, portion: Portion) -> None:
    rule = checks.require_route(acting, route, portion.start)
    checks.require_open(acting, portion.hourly_w)
    checks.require_qualified(route, portion.hourly_w, rule)
