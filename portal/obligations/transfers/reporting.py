"""Reports that give each hour's total, from either side, one by one or in a file (OBL-3)."""

from collections import Counter, defaultdict
from datetime import datetime

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.files import entries_of, party_named, refusing_at
from portal.obligations.locks import lock_parties
from portal.obligations.models import Transfer
from portal.obligations.transfers import checks
from portal.obligations.transfers.agreeing import end_hours
from portal.obligations.transfers.records import Route
from portal.obligations.transfers.stating import (
    Side,
    counterpart,
    hours_of,
    require_allowed,
    side_of,
    state_figures,
)
from portal.obligations.words import hour_label
from portal.parties.models import Party
from settlement.obligations import sheets
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S

State = Transfer.State


def _report(acting: Acting, route: Route, portion: Portion) -> list[Transfer]:
    """The figures are each hour's total on the route, so a report can be sent again."""
    acting.terms.check(portion, HOUR_S)
    side = side_of(acting.party.pk, route)
    rule = checks.require_route(acting, route, portion.start)
    if side is Side.RECEIVER and not acting.terms.of(portion.start).both_sides_report:
        raise Refused(rule, _("Here the giver reports a transfer, and the receiver confirms it."))
    rows, confirmed_w = hours_of(route, portion), Counter[int]()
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
        require_allowed(acting, route, news)
        touched = state_figures(acting, route, side, news, known)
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
    parties = acting.party, counterpart(acting, other_id, "other_id")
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
