"""The part of a basis that one party may see, and that gives the same lines for it (PUB-2)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from settlement.basis import rows
from settlement.case import Case
from settlement.charges.adjustments import adjustments, as_energy
from settlement.charges.fcr import fcr_energies
from settlement.charges.shortfall import Shortfall, base_price, shortfalls
from settlement.codes import Answer, Auction
from settlement.ledger import Holding
from settlement.periods import HOUR_S, QUARTER_S, period_start, periods_touched
from settlement.rulebook import Rulebook

_UNNAMED = "(unnamed)"


def own_part(basis: rows.Basis, rulebook: Rulebook, party: str) -> rows.Basis:
    case = Case(basis, rulebook)
    regulation = tuple(_published_regulation(case))
    moved = adjustments(case, list(fcr_energies(case)))
    case.report.raise_if_refused()

    by_others = as_energy((a for a in moved if a.brp == party and a.bsp != party), rulebook)
    activations = tuple(row for row in basis.activations if row.bsp == party)
    own_ids = {row.id for row in activations}
    charged = _charged_shortfalls(case, party)
    transfers, reports = _transfers_and_receivers_reports(case, party, charged)
    return rows.Basis(
        parameters=basis.parameters,
        day_ahead=basis.day_ahead,
        regulation=regulation,
        mari=basis.mari,
        events=basis.events,
        capacity_prices=basis.capacity_prices,
        frequency=basis.frequency,
        energy=rows.EnergyRows.joined(
            [basis.energy.of_party(party), rows.EnergyRows.of(by_others)]
        ),
        activations=activations,
        deliveries=tuple(row for row in basis.deliveries if row.activation in own_ids),
        awards=(
            *(row for row in basis.awards if row.bsp == party),
            *_special_prices(case, charged),
        ),
        buybacks=tuple(row for row in basis.buybacks if row.bsp == party),
        transfers=tuple(transfers),
        availability=(*(row for row in basis.availability if row.bsp == party), *reports),
        fcr_plans=tuple(row for row in basis.fcr_plans if row.bsp == party),
    )


def _published_regulation(case: Case) -> Iterator[rows.Regulation]:
    """Others' bids set the prices, so the prices stand in for the bids."""
    if case.rulebook.price_file != "regulation":
        return
    for key, price in case.rulebook.prices(case).items():
        published = case.regulation.get(key)
        yield rows.Regulation(
            zone=price.zone,
            start=price.start,
            end=price.start + case.rulebook.period_s,
            direction=price.direction,
            up_cents=price.up_cents,
            down_cents=price.down_cents,
            afrr_up_cents=published.afrr_up_cents if published else None,
            afrr_down_cents=published.afrr_down_cents if published else None,
            imbalance_cents=price.imbalance_cents,
        )


def _charged_shortfalls(case: Case, party: str) -> list[Shortfall]:
    """A shortfall's line stands at its hour's start, so that period decides if it is settled."""
    return [
        part
        for part in shortfalls(case)
        if part.party == party
        and case.is_settled(part.report.zone, period_start(part.quarter, HOUR_S))
    ]


def _special_prices(case: Case, charged: list[Shortfall]) -> Iterator[rows.Award]:
    """CAP-3: where a special purchase priced the party's shortfall, give that price and no more."""
    hours = {
        (part.report.zone, part.report.product, period_start(part.quarter, HOUR_S))
        for part in charged
    }
    for zone, product, hour in sorted(hours):
        cents, special = base_price(case, zone, product, hour)
        if special:
            yield rows.Award(
                bsp=_UNNAMED,
                zone=zone,
                product=product,
                auction=Auction.SPECIAL,
                start=hour,
                end=hour + HOUR_S,
                w=0,
                price_cents=cents,
            )


def _transfers_and_receivers_reports(
    case: Case, party: str, charged: list[Shortfall]
) -> tuple[list[rows.Transfer], list[rows.Availability]]:
    """CAP-5: a receiver whose shortfall the party bears appears unnamed, and owes only what it got.

    That shows the shortfall up to what was received, and nothing of the receiver's own awards.
    """
    borne: dict[Holding, dict[int, rows.Availability]] = defaultdict(dict)
    for part in charged:
        report = part.report
        if report.bsp != party:
            hour = period_start(part.quarter, HOUR_S)
            borne[report.bsp, report.zone, report.product, hour][part.quarter] = report
    alias = {holding: f"(unnamed {n})" for n, holding in enumerate(sorted(borne), 1)}

    transfers = [
        part
        for row in case.basis.transfers
        if party in (row.from_bsp, row.to_bsp)
        for part in _with_receiver_unnamed(row, alias)
    ]
    reports = []
    for holding, quarters in borne.items():
        received, hour = case.ledger.received[holding], holding[3]
        received_w = sum(row.w for row in received)
        if others_w := sum(row.w for row in received if row.from_bsp != party):
            own = next(row for row in received if row.from_bsp == party)
            others = replace(own, from_bsp=_UNNAMED, to_bsp=alias[holding], w=others_w)
            transfers.append(replace(others, start=hour, end=hour + HOUR_S))
        for quarter, report in quarters.items():
            available_w = max(0, received_w - (case.ledger.obligation_w(holding) - report.w))
            end = quarter + QUARTER_S
            reports.append(
                replace(report, bsp=alias[holding], start=quarter, end=end, w=available_w)
            )
    return transfers, reports


def _with_receiver_unnamed(row: rows.Transfer, alias: dict[Holding, str]) -> list[rows.Transfer]:
    names = {
        hour: alias.get((row.to_bsp, row.to_zone, row.product, hour), row.to_bsp)
        for hour in periods_touched(row.start, row.end, HOUR_S)
    }
    if row.confirmed is not Answer.YES or set(names.values()) == {row.to_bsp}:
        return [row]
    return [
        replace(row, to_bsp=name, start=hour, end=hour + HOUR_S) for hour, name in names.items()
    ]
