"""Faults that lie between a basis's rows, or between a row and the rulebook."""

from collections.abc import Iterable

from settlement.basis import rows
from settlement.codes import Auction, Reserve
from settlement.faults import Report
from settlement.periods import format_local
from settlement.rulebook import Rulebook


def check_basis(basis: rows.Basis, rulebook: Rulebook, report: Report) -> None:
    check_rows(basis, rulebook, report)
    _check_deliveries(basis, report)
    _warn_of_unused(basis, rulebook, report)


def check_rows(basis: rows.Basis, rulebook: Rulebook, report: Report) -> None:
    """The checks that hold for any part of a basis, such as one upload."""
    _check_whole_periods(basis, rulebook, report)
    _check_products(basis, rulebook, report)
    _check_activation_ids(basis.activations, report)
    _check_own_prices(basis, report)


def _check_whole_periods(basis: rows.Basis, rulebook: Rulebook, report: Report) -> None:
    for table in (basis.day_ahead, basis.regulation, basis.events, basis.price_areas):
        for row in table:
            if row.zone not in rulebook.zones and table is not basis.price_areas:
                continue
            for column, instant in (("start", row.start), ("end", row.end)):
                if instant % rulebook.period_s:
                    report.refuse(
                        f"{format_local(instant)} lies inside a period. {rulebook.key} settles "
                        f"whole periods of {rulebook.period_s // 60} minutes.",
                        row.origin,
                        column,
                        "TIME-1",
                    )
                    break


def _check_products(basis: rows.Basis, rulebook: Rulebook, report: Report) -> None:
    tables = (basis.activations, basis.awards, basis.buybacks, basis.availability, basis.fcr_plans)
    placed = [(row.zone, row.product, row.origin) for table in tables for row in table]
    placed += [(row.from_zone, row.product, row.origin) for row in basis.transfers]
    for zone, product, origin in placed:
        if zone in rulebook.zones and product not in rulebook.products:
            report.refuse(
                f"{rulebook.key} has no {product.label}. "
                f"Its products are {', '.join(rulebook.products)}.",
                origin,
                "product",
            )


def _check_activation_ids(activations: Iterable[rows.Activation], report: Report) -> None:
    seen: dict[str, rows.Activation] = {}
    for activation in activations:
        if first := seen.get(activation.id):
            report.refuse(
                f"The id {activation.id} is repeated: {str(first.origin) or 'another row'} has it "
                "too. Give each activation an id of its own.",
                activation.origin,
                "id",
            )
        seen.setdefault(activation.id, activation)


def _check_own_prices(basis: rows.Basis, report: Report) -> None:
    for activation in basis.activations:
        if activation.price_cents is None and activation.product.reserve is not Reserve.AFRR:
            report.refuse(
                f"The activation {activation.id} has no price. Give its bid: only aFRR has none.",
                activation.origin,
                "price",
                "ENE-1",
            )
    for award in basis.awards:
        if award.price_cents is None and award.auction is Auction.SPECIAL:
            report.refuse(
                "The award has no price. A special purchase is paid as bid, so give its bid.",
                award.origin,
                "price",
                "CAP-1",
            )


def _check_deliveries(basis: rows.Basis, report: Report) -> None:
    known = {activation.id for activation in basis.activations}
    for delivery in basis.deliveries:
        if delivery.activation not in known:
            report.refuse(
                f"The activation {delivery.activation} is unknown. Use an id from activations.csv.",
                delivery.origin,
                "activation",
            )
    if negative := [delivery for delivery in basis.deliveries if delivery.wh < 0]:
        report.warn(
            f"{len(negative)} negative figure(s) count as delivered against the order. "
            "A delivery in the activation's direction is positive, for down-regulation too.",
            negative[0].origin,
            "mwh",
        )


def _warn_of_unused(basis: rows.Basis, rulebook: Rulebook, report: Report) -> None:
    for name, table in (("regulation", basis.regulation), ("mari", basis.mari)):
        if table and name != rulebook.price_file:
            report.warn(
                f"{len(table)} {name} row(s) are not used: {rulebook.key} takes published "
                f"results from {rulebook.price_file}.csv.",
                table[0].origin._replace(row=None),
            )
    if foreign := [row for row in basis.events if row.event not in rulebook.events]:
        report.warn(
            f"{len(foreign)} event(s) have no effect: {rulebook.key} has no {foreign[0].event}.",
            foreign[0].origin,
            "event",
            "PRICE-8",
        )
