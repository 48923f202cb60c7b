"""The engine against searches that share none of its code."""

import random
from itertools import pairwise, product

import numpy as np
import pytest

from settlement.activation.offers import Bundle
from settlement.activation.selecting import search
from settlement.activation.selecting.engine import select
from settlement.activation.selecting.grid import borders_of
from settlement.activation.selecting.rows import Bid, Folder, Why
from settlement.codes import Product
from settlement.rulebooks import get_rulebook

pytestmark = pytest.mark.rule("ACT-4", "ACT-2")
UP, DOWN = Product.MFRR_UP, Product.MFRR_DOWN


def _random_folder(dice, rulebook):
    step_w, bids, count = rulebook.activation.step_w, [], dice.randint(0, 6)
    zones = dice.sample(rulebook.zones, dice.randint(1, min(3, len(rulebook.zones))))
    lot = dice.choice([1, 1, 1, 2])
    while len(bids) < count:
        bundle, name = dice.choice([None, None, None, *Bundle]), str(len(bids))
        zone, way = dice.choice(zones), dice.choice([UP, UP, DOWN])
        for _ in range(min(dice.randint(2, 3) if bundle else 1, count - len(bids))):
            steps = lot * dice.randint(1, 4 // lot)
            least = steps if lot > 1 else dice.choice([0, 0, steps, dice.randint(1, steps)])
            bids.append(
                Bid(
                    id=str(len(bids)),
                    zone=zone,
                    product=dice.choice([UP, DOWN]) if bundle is Bundle.EXCLUSIVE else way,
                    w=steps * step_w,
                    min_w=least * step_w or None,
                    price_cents=dice.choice([-500, 0, 1_000, 1_000, 1_001, 2_500, 1_000_000]),
                    bundle=bundle,
                    bundle_id=bundle and name,
                    unavailable="staff" if dice.random() < 0.08 else None,
                )
            )
    needs = {z: dice.randint(-3, 7) * step_w for z in rulebook.zones if dice.random() < 0.6}
    borders = {b: dice.choice([0, 1, 2, 3]) * step_w for b in borders_of(rulebook)}
    return Folder(start=0, end=900, bids=tuple(bids), needs_w=needs, borders_w=borders)


def _groups_allow(bids, taken):
    for name in {bid.bundle_id for bid in bids} - {None}:
        own = [(bid, w) for bid, w in zip(bids, taken, strict=True) if bid.bundle_id == name]
        count, kind = sum(w > 0 for _, w in own), own[0][0].bundle
        own.sort(key=lambda pair: pair[0].price_cents * (1 if pair[0].product is UP else -1))
        if kind is Bundle.EXCLUSIVE and count > 1:
            return False
        if kind is Bundle.INCLUSIVE and 0 < count < len(own):
            return False
        if kind is Bundle.MULTIPART and any(b and a < bid.w for (bid, a), (_, b) in pairwise(own)):
            return False
    return True


def _sums(bids, taken):
    """Volume, cost and arrival."""
    signs = [1 if bid.product is UP else -1 for bid in bids]
    cost = sum(s * bid.price_cents * w for s, bid, w in zip(signs, bids, taken, strict=True))
    return sum(taken), cost, sum(place * w for place, w in enumerate(taken))


def _brute_force(folder, rulebook):
    """Return the best (unmet, volume, cost, arrival), and the least flow of each selection."""
    step_w, zones = rulebook.activation.step_w, rulebook.zones
    pairs = [(a, b) for a, b in folder.borders_w if a < b]
    ranges = (range(-folder.borders_w[b, a], folder.borders_w[a, b] + 1, step_w) for a, b in pairs)
    flows = np.array(list(product(*ranges)))
    imports = flows @ np.array([[(z == b) - (z == a) for z in zones] for a, b in pairs])
    needs = np.array([folder.needs_w.get(zone, 0) for zone in zones])
    known = {}

    def unmet_and_flow(made):
        if made not in known:
            left = needs - made - imports
            fits = ((left >= np.minimum(needs, 0)) & (left <= np.maximum(needs, 0))).all(axis=1)
            found = zip(abs(left[fits]).sum(axis=1), abs(flows[fits]).sum(axis=1), strict=True)
            known[made] = min(found, default=None)
        return known[made]

    choices = (
        [0, *([] if bid.unavailable else range(bid.min_w or step_w, bid.w + 1, step_w))]
        for bid in folder.bids
    )
    scores, least_flows = [], {}
    for taken in product(*choices):
        made = dict.fromkeys(zones, 0)
        for bid, w in zip(folder.bids, taken, strict=True):
            made[bid.zone] += w if bid.product is UP else -w
        if _groups_allow(folder.bids, taken) and (found := unmet_and_flow((*made.values(),))):
            scores.append((found[0], *_sums(folder.bids, taken)))
            least_flows[taken] = found[1]
    return min(scores), least_flows


@pytest.mark.parametrize("key", ["se-2024", "no-2026", "dk-2025"])
@pytest.mark.parametrize("core", [0, 60])
def test_small_random_cases_equal_a_brute_force_search(key, core, monkeypatch):
    # A core of one column makes these few bids go the way that thousands do.
    monkeypatch.setattr(search, "_FIRST_CORE", core)
    rulebook, seen = get_rulebook(key), set()
    for seed in range(core, core + 60):
        folder = _random_folder(random.Random(f"{key} {seed}"), rulebook)
        outcome = select(folder, rulebook)
        taken = tuple(award.w for award in outcome.awards)
        best, least_flows = _brute_force(folder, rulebook)
        unmet_w = sum(abs(zone.unmet_w) for zone in outcome.zones)
        assert (unmet_w, *_sums(folder.bids, taken)) == best, seed
        assert sum(border.flow_w for border in outcome.borders) == least_flows[taken], seed
        assert outcome.is_proven
        seen |= {award.why for award in outcome.awards}
    assert seen >= {Why.TAKEN, Why.TAKEN_IN_PART, Why.GROUP, Why.SIZE, Why.UNAVAILABLE}


@pytest.mark.parametrize("seed", range(6))
def test_hundreds_of_bids_in_one_zone_cost_what_a_table_of_all_volumes_gives(seed):
    dice, rulebook, need = random.Random(seed), get_rulebook("se-2024"), 1_003
    bids, cheapest = [], np.array([0] + [np.inf] * need)
    for number in range(400):
        size, price = dice.randint(5, 50), dice.randint(3_000, 3_400)
        least = size if seed % 2 else dice.choice([size, size - 3])
        bids.append(Bid(str(number), "SE1", UP, size * 10**6, price, least * 10**6))
        before = cheapest.copy()
        for mw in range(least, size + 1):
            cheapest[mw:] = np.minimum(cheapest[mw:], before[:-mw] + mw * price)
    needs_w = {"SE1": need * 10**6}
    folder = Folder(start=0, end=900, bids=tuple(bids), needs_w=needs_w, borders_w={})
    taken = [award.w // 10**6 for award in select(folder, rulebook).awards]
    assert _sums(bids, taken)[:2] == (need, cheapest[need])
