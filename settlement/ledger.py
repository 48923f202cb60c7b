"""Capacity per hour: its prices, and who owes how much of it (OBL-1)."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from settlement.basis import files
from settlement.basis.rows import Award, Basis, Row, Transfer
from settlement.codes import Answer, Auction, Product
from settlement.faults import Report
from settlement.money import format_mega
from settlement.periods import format_local
from settlement.timetable import by_period

Holding = tuple[str, str, Product, int]
"""A BSP, zone, product and hour."""


class Ledger:
    def __init__(self, basis: Basis, hours: Callable[[Row], Iterable[int]], report: Report) -> None:
        self._marginal = by_period(files.CAPACITY_PRICES, basis.capacity_prices, hours, report)
        self._special_cents: dict[tuple[Product, int], int] = {}
        self._obligation_w: dict[Holding, int] = defaultdict(int)
        self.awarded: list[tuple[Award, int, int]] = []
        """Each award's hours, with the price of each."""
        self.received: dict[Holding, list[Transfer]] = defaultdict(list)

        for award in basis.awards:
            self._enter_award(award, hours(award), report)
        for buyback in basis.buybacks:
            for hour in hours(buyback):
                self._obligation_w[buyback.bsp, buyback.zone, buyback.product, hour] -= buyback.w
        for transfer in basis.transfers:
            if transfer.confirmed is Answer.YES:
                self._enter_transfer(transfer, hours(transfer))
        self._warn_of_negative_obligations(basis, report)

    def obligation_w(self, holding: Holding) -> int:
        return self._obligation_w.get(holding, 0)

    def top_cents(self, zone: str, product: Product, hour: int) -> int:
        """Return the highest marginal price over the hour's auctions, or 0."""
        rows = (self._marginal.get((zone, product, auction, hour)) for auction in Auction)
        return max((row.price_cents for row in rows if row), default=0)

    def special_cents(self, product: Product, hour: int) -> int | None:
        """Return the price of the hour's dearest special purchase, in any zone."""
        return self._special_cents.get((product, hour))

    def _enter_award(self, award: Award, hours: Iterable[int], report: Report) -> None:
        for hour in hours:
            price = award.price_cents
            if price is None:
                marginal = self._marginal.get((award.zone, award.product, award.auction, hour))
                if marginal is None:
                    report.refuse(
                        f"The award has no price at {format_local(hour)}. Give the marginal price "
                        f"of {award.zone}, {award.product}, auction {award.auction} in "
                        "capacity_prices.csv.",
                        award.origin,
                        "price",
                        "CAP-1",
                    )
                    return
                price = marginal.price_cents
            if award.auction is Auction.SPECIAL:
                dearest = self._special_cents.get((award.product, hour), price)
                self._special_cents[award.product, hour] = max(dearest, price)
            self.awarded.append((award, hour, price))
            self._obligation_w[award.bsp, award.zone, award.product, hour] += award.w

    def _enter_transfer(self, transfer: Transfer, hours: Iterable[int]) -> None:
        for hour in hours:
            giver = (transfer.from_bsp, transfer.from_zone, transfer.product, hour)
            receiver = (transfer.to_bsp, transfer.to_zone, transfer.product, hour)
            self._obligation_w[giver] -= transfer.w
            self._obligation_w[receiver] += transfer.w
            self.received[receiver].append(transfer)

    def _warn_of_negative_obligations(self, basis: Basis, report: Report) -> None:
        # A party's own part names those it traded with, without their awards.
        described = {row.bsp for row in basis.awards} | {row.bsp for row in basis.buybacks}
        negative = [key for key, w in self._obligation_w.items() if w < 0 and key[0] in described]
        if negative:
            bsp, zone, product, hour = first = min(negative)
            report.warn(
                f"More was bought back or transferred than was held, in {len(negative)} hour(s). "
                f"First: {bsp}, {zone}, {product} at {format_local(hour)} "
                f"({format_mega(self._obligation_w[first])} MW).",
                rule="OBL-1",
            )
