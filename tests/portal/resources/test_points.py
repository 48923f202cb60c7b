"""A metering point has one BSP and one BRP on every day."""

import random
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from itertools import combinations

import pytest
from django.core.exceptions import ObjectDoesNotExist

from portal.core.refusals import Refused
from portal.resources import tenures
from portal.resources.models import Claim, MeteringPoint, Resource, Tenure
from tests.entry import TODAY, at, days
from tests.portal.resources.registry import code, stopped_registry, whereabouts


@pytest.fixture
def market(time_machine):
    return stopped_registry(time_machine)


@pytest.mark.rule("RES-1")
def test_another_bsp_has_a_point_from_the_day_that_it_is_free(market):
    market.end(market.unit(), 1, 10)
    theirs = market.unit("Theirs", None, "Rival")

    with pytest.raises(Refused, match="another BSP") as refusal:
        market.add(theirs, 1, 9, "Rival")
    market.add(theirs, 1, 10, "Rival")

    assert whereabouts(1) == [("Mill", 0, 9), ("Theirs", 10, None)]
    assert refusal.value.rule == "RES-1"
    assert "Flex" not in str(refusal.value)
    assert "Mill" not in str(refusal.value)


@pytest.mark.rule("RES-1")
def test_resources_share_a_point_only_with_one_brp_and_zone(market):
    mill = market.unit()
    market.unit("Twin")

    with pytest.raises(Refused, match="another BRP"):
        market.unit("Odd", brp="Other")
    with pytest.raises(Refused, match="another zone"):
        market.unit("Odd", zone="SE4")
    with pytest.raises(Refused, match="already in Mill"):
        market.add(mill, 1, 5)
    market.ask(mill, "Other", 5)
    with pytest.raises(Refused, match="will have another BRP"):
        market.unit("Odd")

    assert whereabouts(1) == [("Mill", 0, None), ("Twin", 0, None)]


def test_a_point_is_not_shared_with_a_resource_on_offer(market):
    mill, twin = market.unit(confirm=False), market.unit("Twin", None, confirm=False)
    for resource in (mill, twin):
        market.decline(resource.tenures.get(), "Balance")
    market.offer(mill, 5)

    with pytest.raises(Refused, match="being handed over"):
        market.add(twin, 1)
    with pytest.raises(Refused, match="No other BSP"):
        market.contest(twin, 1, 0, "Flex")


@pytest.mark.rule("RES-6")
def test_a_flexibility_group_takes_points_under_1_mw_in_its_zone_and_shares_none(time_machine):
    norway = stopped_registry(time_machine, "no-2026")
    norway.grid_area("NEAR", "NO1")
    norway.grid_area("FAR", "NO2")
    norway.unit(zone="NO1")
    group = norway.unit("Pumps", None, kind="flexibility_group", zone="NO1")

    norway.add(group, 2, point_w=999_999, grid_area="near")
    for point, more in [
        (3, {"point_w": 1_000_000}),
        (3, {}),
        (3, {"point_w": 1, "grid_area": "FAR"}),
        (1, {"point_w": 1}),
    ]:
        with pytest.raises(Refused, match="RES-6"):
            norway.add(group, point, **more)

    assert [point.code for point in group.points.all()] == [code(2)]


@pytest.mark.rule("RES-6")
def test_sweden_has_no_flexibility_groups(market):
    with pytest.raises(Refused, match="RES-6"):
        market.unit(kind="flexibility_group")


def test_only_the_brp_that_will_have_a_point_hears_of_it(market):
    mill = market.unit()
    market.hand_over(mill, 10)

    market.add(mill, 2, 10, "Rival")

    assert market.told("Other")[-1] == "Rival added 1 metering point to resources in your balance"
    assert "Rival" not in market.all_read_by("Balance")


class Walk:
    """Random acts by those who may do them, on few points so that they collide."""

    def __init__(self, market, seed):
        self.market, self.dice, self.today, self.done = market, random.Random(seed), 0, Counter()

    def step(self):
        market, pick, on = self.market, self.dice.choice, self.today
        start, point = on + pick([0, 1, 3, 6]), pick([1, 2, 3])
        brp = pick(["Balance", "Balance", "Other"])
        new = partial(market.unit, f"Unit {self.dice.random()}", pick([point, None]))
        acts = {
            "register": partial(
                new, pick(["Flex", "Flex", "Rival"]), brp, start, confirm=on % 2, now=at(days(on))
            )
        }
        if resources := list(Resource.objects.in_service().order_by("pk")[:5]):
            one = pick(resources)
            bsp = one.party.name
            acts = (acts if len(resources) < 5 else {}) | {
                "add": partial(market.add, one, point, start, bsp, on),
                "add again": partial(market.add, one, pick([1, 2, 3]), start, bsp, on),
                "end": partial(market.end, one, point, start, bsp, on),
                "ask": partial(market.ask, one, brp, start, bsp, on),
                "offer": partial(market.offer, one, start, pick(["Flex", "Rival"]), bsp, on),
                "contest": partial(market.contest, one, point, start, bsp, on),
            }
            if self.dice.random() < 0.4:
                acts["retire"] = partial(market.retire, one, start + 3, bsp, on)
        if pending := list(Tenure.objects.pending()):
            change = pick(pending)
            asker = (change.giver or change.bsp).name
            acts |= {
                "accept": partial(market.accept, change, brp, change.bsp.name, on),
                "confirm": partial(market.confirm, change, change.brp.name, on),
                "enforce": partial(market.enforce, change, on),
                "decline": partial(market.decline, change, None, on),
                "withdraw": partial(
                    market.do, asker, tenures.withdraw_tenure, on, tenure_id=change.pk
                ),
            }
        if waiting := list(Claim.objects.filter(state="submitted")):
            acts["uphold"] = partial(market.uphold, pick(waiting), start, on)
        name = pick(list(acts))
        with suppress(Refused, ObjectDoesNotExist):
            acts[name]()
            self.done[name] += 1
        self.today += self.dice.random() < 0.2

    def answerable(self):
        """Return the BSPs and BRPs of each point on each day, and check that no tenures overlap."""
        confirmed, found = defaultdict(list), defaultdict(set)
        for tenure in Tenure.objects.confirmed().during(TODAY):
            confirmed[tenure.resource_id].append(tenure)
        for a, b in (pair for own in confirmed.values() for pair in combinations(own, 2)):
            assert not (a.lasts_to(b.first_day) and b.lasts_to(a.first_day))
        period = [days(n) for n in range(self.today + 11)]
        for point in MeteringPoint.objects.all():
            for tenure in confirmed[point.resource_id]:
                for day in period:
                    if point.holds_on(day) and tenure.holds_on(day):
                        found[point.code, day].add((tenure.bsp_id, tenure.brp_id))
        return found


@pytest.mark.rule("RES-1")
@pytest.mark.parametrize("seed", range(3))
def test_whatever_is_done_a_point_has_one_bsp_and_brp_and_its_past_stands(market, seed):
    walk, before = Walk(market, seed), {}
    for _ in range(120):
        today = days(walk.today)
        walk.step()
        after = walk.answerable()

        assert {key: pairs for key, pairs in after.items() if len(pairs) > 1} == {}
        past = [{k: v for k, v in each.items() if k[1] < today} for each in (before, after)]
        assert past[0] == past[1]
        before = after

    assert len(walk.done) >= 10
