"""CLR-1 to CLR-5 by trying everything. It shares no code with the engine."""

from collections import Counter
from functools import cache
from itertools import product as combinations

import numpy as np

from settlement.codes import Reserve
from settlement.money import MEGA
from settlement.periods import HOUR_S


def cells_of(bid):
    area = "SE" if bid.product.reserve is Reserve.FCR else bid.zone
    return [(area, bid.product, hour) for hour in range(bid.start, bid.end, HOUR_S)]


def border_of(source, target, product, hour):
    return (target, source, hour) if product.endswith("down") else (source, target, hour)


class Stage:
    """One reserve, after the earlier ones have gone as `outcome` says."""

    def __init__(self, auction, outcome, reserve):
        earlier = list(Reserve)[: list(Reserve).index(reserve)]
        self.step_w = MEGA // 10 if reserve is Reserve.FCR else MEGA
        self.won_w = {award.id: award.w for award in outcome.awards}
        gone = {
            bid.exclusive_group
            for bid in auction.bids
            if bid.product.reserve in earlier and bid.exclusive_group and self.won_w[bid.id]
        }
        own = [bid for bid in auction.bids if bid.product.reserve is reserve]
        self.bids = [bid for bid in own if bid.exclusive_group not in gone]
        self.demand_w = {
            (row.zone, row.product, row.start): row.w
            for row in auction.demand
            if row.product.reserve is reserve
        }
        self.borders = {(row.from_zone, row.to_zone, row.start): row for row in auction.borders}
        self.used_w = Counter()
        for key, watts in outcome.exchanges_w.items():
            self.used_w[border_of(*key)] += watts * (key[2].reserve in earlier)
        self.flows_w = {k: w for k, w in outcome.exchanges_w.items() if k[2].reserve is reserve}

    def share_w(self, border, parts):
        return self.borders[border].w // parts // MEGA * MEGA

    def reached(self):
        """The outcome's shortage, use beyond the shares, and cost in millionths of a cent."""
        volumes = [self.won_w[bid.id] for bid in self.bids]
        shortage, beyond, tolls = self._judge(self._supply(volumes), self.flows_w, self.demand_w)
        return shortage, beyond, tolls + self._bid_cost(volumes)

    def best(self):
        hours = {cell[2] for cell in self.demand_w}
        best_flows = cache(self._best_flows)
        found = []
        for volumes in combinations(*map(self._volumes, self.bids)):
            groups = [b.exclusive_group for b, w in zip(self.bids, volumes, strict=True) if w]
            if any(group and groups.count(group) > 1 for group in groups):
                continue
            supply = self._supply(volumes).items()
            parts = [best_flows(h, frozenset(s for s in supply if s[0][2] == h)) for h in hours]
            found.append(tuple(map(sum, zip((0, 0, self._bid_cost(volumes)), *parts, strict=True))))
        return min(found)

    def least_payment(self, product, highest_euros):
        """In watts times cents, over prices in whole euros."""
        winners = [bid for bid in self.bids if bid.product is product and self.won_w[bid.id]]
        cells = {cell for bid in winners for cell in cells_of(bid)}
        cells |= {(z, *key[2:]) for key in self.flows_w if key[2] is product for z in key[:2]}
        if not cells:
            return 0
        grid = np.indices([highest_euros + 1] * len(cells)).reshape(len(cells), -1) * 100
        allowed, paid = self.judge_prices(product, dict(zip(cells, grid, strict=True)))
        return paid[allowed].min()

    def judge_prices(self, product, cents):
        allowed, paid = True, 0
        for bid in self.bids:
            if bid.product is product and self.won_w[bid.id]:
                earned = sum(cents[cell] for cell in cells_of(bid))
                allowed &= earned >= bid.price_cents * len(cells_of(bid))
                paid += earned * self.won_w[bid.id]
        for source, target, _, hour in (key for key in self.flows_w if key[2] is product):
            rise = cents[target, product, hour] - cents[source, product, hour]
            is_full = self.is_full(border_of(source, target, product, hour))
            allowed &= rise >= 0 if is_full else rise == 0
        return allowed, paid

    def is_full(self, border):
        load_w = sum(w for key, w in self.flows_w.items() if border_of(*key) == border)
        return self.used_w[border] + load_w >= self.share_w(border, 10)

    def _volumes(self, bid):
        return [0, *range(bid.min_w or self.step_w, bid.w + 1, self.step_w)]

    def _bid_cost(self, volumes):
        pairs = zip(self.bids, volumes, strict=True)
        return sum(watts * bid.price_cents * len(cells_of(bid)) for bid, watts in pairs)

    def _supply(self, volumes):
        supply = Counter()
        for bid, watts in zip(self.bids, volumes, strict=True):
            supply.update(dict.fromkeys(cells_of(bid), watts))
        return supply

    def _best_flows(self, hour, supply):
        demand_w = {cell: w for cell, w in self.demand_w.items() if cell[2] == hour}
        links = [
            (*border_of(a, b, product, hour)[:2], product, hour)
            for a, b, start in self.borders
            for product in {cell[1] for cell in demand_w}
            if start == hour
        ]
        ranges = [range(0, self.share_w(border_of(*link), 5) + 1, MEGA) for link in links]
        verdicts = (
            self._judge(dict(supply), dict(zip(links, flows, strict=True)), demand_w)
            for flows in combinations(*ranges)
        )
        return min(filter(None, verdicts))

    def _judge(self, supply, flows_w, demand_w):
        held, load = Counter(supply), Counter()
        for (source, target, product, hour), watts in flows_w.items():
            held[source, product, hour] -= watts
            held[target, product, hour] += watts
            load[border_of(source, target, product, hour)] += watts
        after = {border: self.used_w[border] + watts for border, watts in load.items()}
        if min(held.values(), default=0) < 0 or any(after[b] > self.share_w(b, 5) for b in after):
            return None
        return (
            sum(max(0, watts - held[cell]) for cell, watts in demand_w.items()),
            sum(max(0, after[b] - max(self.used_w[b], self.share_w(b, 10))) for b in after),
            sum(watts * self.borders[border].price_cents for border, watts in load.items()),
        )
