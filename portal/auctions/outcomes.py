"""What the portal keeps of a clearing's outcome, and what it alerts staff to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.auctions import history
from portal.auctions.gather import NO_ROOM
from portal.auctions.models import Auction, ClearingFiles, HourResult
from portal.core.formatting import megawatts, money, spans_label
from portal.core.jobs import fault_json
from portal.markets.calendar import Calendar
from portal.obligations.ledger import earned_cents
from settlement.bidding.room import Use, tied_w
from settlement.bidding.usual import is_unusual
from settlement.clearing.files import folder_files, format_gap_percent, result_files
from settlement.clearing.rows import Cell, Folder, Outcome, Search
from settlement.codes import Product
from settlement.periods import HOUR_S
from settlement.writing.tables import zip_bytes

Cuts = Mapping[int, tuple[int, str, str]]


def offered_by_cell(auction: Auction, uses: Iterable[Use]) -> dict[Cell, int]:
    market, found = auction.terms, defaultdict(list)
    for use in uses:
        for hour in use.hours:
            found[market.area_of(use.zone), use.product, hour].append(use)
    return {cell: tied_w(own) for cell, own in found.items()}


def hour_results(auction: Auction, folder: Folder, outcome: Outcome) -> list[HourResult]:
    demand_w = {
        (row.zone, row.product, hour): row.w
        for row in folder.demand
        for hour in range(row.start, row.end, HOUR_S)
    }
    uses = [Use(b.product, b.zone, b.start, b.end, b.w, b.exclusive_group) for b in folder.bids]
    offered_w = offered_by_cell(auction, uses)
    won = (use._replace(watts=own.w) for use, own in zip(uses, outcome.awards, strict=True))
    bought_w = offered_by_cell(auction, won)
    order = list(Product)
    return [
        HourResult(
            *cell,
            demand_w=demand_w.get(cell),
            offered_w=offered_w.get(cell, 0),
            bought_w=bought_w.get(cell, 0),
            price_cents=outcome.prices_cents.get(cell),
            shortage_w=outcome.shortages_w.get(cell, 0),
        )
        for cell in sorted(
            {*demand_w, *offered_w, *outcome.prices_cents},
            key=lambda cell: (order.index(cell[1]), cell[0], cell[2]),
        )
    ]


def gap_label(search: Mapping[str, Any]) -> str:
    gap_cents = search["cost_cents"] - search["bound_cents"]
    if gap_cents <= 0 and not search["timed_out"]:
        return _("proven optimal")
    share = format_gap_percent(Search(**search))
    text = _("at most %(gap)s EUR (%(share)s%%) above the optimum")
    return text % {"gap": money(gap_cents), "share": share}


def _by_market(rows: list[HourResult]) -> dict[str, list[HourResult]]:
    found: dict[str, list[HourResult]] = {}
    for row in rows:
        found.setdefault(f"{row.product.label}, {row.area}", []).append(row)
    return found


def _alerts(
    auction: Auction, rows: list[HourResult], searches: tuple[Search, ...], cuts: Cuts
) -> Iterator[str]:
    for search in searches:
        if search.timed_out:
            text = _("The time limit ended the search for %(reserve)s. Its cost is %(gap)s.")
            yield text % {"reserve": search.reserve.label, "gap": gap_label(search._asdict())}
    for market, own in _by_market([row for row in rows if row.shortage_w]).items():
        yield _("Shortage of %(market)s: up to %(mw)s MW, %(hours)s.") % {
            "market": market,
            "mw": megawatts(max(row.shortage_w or 0 for row in own)),
            "hours": spans_label((row.start for row in own), HOUR_S),
        }
    recent = history.recent_prices(history.recent_results(auction))
    factor = Calendar(auction.tso_id).figures(auction.day)["unusual_price_factor"]
    odd = [
        row
        for row in rows
        if row.price_cents is not None
        and is_unusual(row.price_cents, recent.get((row.area, row.product), ()), factor)
    ]
    for market, own in _by_market(odd).items():
        prices = sorted(row.price_cents or 0 for row in own)
        yield _("Unusual price of %(market)s: %(prices)s EUR/MW, %(hours)s.") % {
            "market": market,
            "prices": " – ".join(dict.fromkeys(map(money, (prices[0], prices[-1])))),
            "hours": spans_label((row.start for row in own), HOUR_S),
        }
    if count := sum(why == NO_ROOM for _watts, why, _reason in cuts.values()):
        yield ngettext(
            "%(count)d bid was cut or left out, as its BSP has lost volume or standing.",
            "%(count)d bids were cut or left out, as their BSPs have lost volume or standing.",
            count,
        ) % {"count": count}


def kept_of(
    auction: Auction, folder: Folder, outcome: Outcome, bid_ids: Mapping[str, int], cuts: Cuts
) -> tuple[dict[str, Any], ClearingFiles]:
    """Return the clearing's fields and its files. `bid_ids` maps the folder's ids to ours."""
    outcomes = {pk: (0, why, reason) for pk, (_watts, why, reason) in cuts.items()}
    for award in outcome.awards:
        _watts, why, reason = outcomes.get(pk := bid_ids[award.id], (0, "", ""))
        outcomes[pk] = award.w, why or award.why or "", f"{reason} {award.reason}".strip()
    paid_cents = sum(
        earned_cents(
            award.w,
            (
                outcome.prices_cents[auction.terms.area_of(bid.zone), bid.product, hour]
                for hour in range(bid.start, bid.end, HOUR_S)
            ),
        )
        for bid, award in zip(folder.bids, outcome.awards, strict=True)
        if award.w
    )
    rows = hour_results(auction, folder, outcome)
    fields = {
        "hour_rows": rows,
        "exchanges": [[*key, watts] for key, watts in outcome.exchanges_w.items() if watts],
        "searches": [search._asdict() for search in outcome.searches],
        "alerts": list(_alerts(auction, rows, outcome.searches, cuts)),
        "warnings": [fault_json(warning) for warning in outcome.warnings],
        "paid_cents": paid_cents,
    }
    return fields, ClearingFiles(
        folder_zip=zip_bytes(folder_files(folder)),
        result_zip=zip_bytes(result_files(outcome)),
        outcomes=[[pk, *own] for pk, own in outcomes.items()],
    )
