"""A BSP delivers from another of its own zones or station groups."""

import pytest

from portal.obligations.cover import Cover
from portal.obligations.position import Position
from portal.obligations.terms import Terms
from portal.resources import drafting
from portal.resources.assigning import approve_proposal
from portal.resources.models import Group
from settlement.codes import Product
from settlement.money import MEGA
from tests.auctions import SECOND, hour
from tests.entry import TODAY, mw
from tests.market import NOW
from tests.obligations import EVE, ObligationMarket, hourly, moment, portion, sweden
from tests.portal.obligations.handing import (
    NO1,
    award,
    correct,
    mfrr,
    move,
    queued,
    refusal,
    refuse,
    reverse,
    state,
    states,
    told,
    urls,
)

pytestmark = pytest.mark.rule("OBL-5")
SIZES_MW = {"North": 20, "South": 15, "West": 12}


def test_in_sweden_fcr_moves_at_once_to_a_zone_that_has_room():
    market = sweden()
    award(market, "Alpha", portion(15, 3, 1, zone="SE4"))
    award(market, "Alpha", portion(5, product="afrr_up"))
    for what, zone, rule in [
        (portion(1), "", "OBL-5"),
        (portion(1, product="afrr_up"), "SE4", "OBL-5"),
        (portion(1), "SE2", "OBL-1"),
        (portion([12.1, 5]), "SE4", "OBL-1"),
        (portion([12, 5.1]), "SE4", "OBL-1"),
    ]:
        assert refusal(move, market, "Alpha", what, to_zone=zone).rule == rule

    moved = move(market, "Alpha", portion([12, 5]), to_zone="SE4")
    assert (moved.state, queued(market, "transfer")) == ("confirmed", set())
    assert market.owed("Alpha", hours=3) == [0, 7, 12]
    assert market.owed("Alpha", hours=3, zone="SE4") == [12, 20, 0]

    onward = market.transfer("Alpha", "Beta", portion(12, 2, 2, zone="SE4"), to_zone="SE3")
    correct(market, moved, portion([12, 1]))
    assert state(onward) == "confirmed"
    reverse(market, moved)
    assert states(onward) == ["reversed", "confirmed"]
    assert market.owed("Alpha", hours=2) == [12, 12]
    assert market.owed("Alpha", hours=2, zone="SE4") == [0, 3]


class GroupMarket(ObligationMarket):
    """Alpha has three station groups in NO1, and owes 12 MW of mFRR up from North."""

    def __init__(self):
        super().__init__("no-2026")
        self.bidder("Beta", ["mfrr_up"], 20, zones=["NO1"])
        self.admit("Alpha")
        units = {}
        for name, size in SIZES_MW.items():
            units[name] = self.resource("Alpha", name, zone="NO1", up_w=mw(size))
            self.prequalify(units[name], "mfrr_up", size)
        about = {"actor": self.staff, "proposal_id": self.draft("Alpha")[1].pk, "now": NOW}
        for name, unit in units.items():
            drafting.place_resources(resource_ids=[unit.pk], group=name, **about)
        approve_proposal(first_day=TODAY, last_day=None, **about)
        self.ids = dict(Group.objects.values_list("name", "pk"))
        bids = {"Alpha": hourly("mfrr_up", "NO1", 12, 10, group="North")}
        self.clear("frr", {("mfrr_up", "NO1"): 12}, bids)

    def shift(self, source, target, megawatts, hours=1, **more):
        groups = {"from_group_id": self.ids.get(source), "to_group_id": self.ids.get(target)}
        return move(self, "Alpha", mfrr(megawatts, 2, hours), **groups, **more)

    def loads(self, number=2):
        position = Position(self.party("Alpha"), hour(number), hour(number + 1))
        found = Cover(position, Terms(self.tso.pk)).loads_w((Product.MFRR_UP, "NO1", hour(number)))
        names = {pk: name for name, pk in self.ids.items()}
        return {names.get(pk): watts / MEGA for pk, watts in found.items()}


def test_in_norway_it_moves_to_a_station_group_of_the_zone_that_can_carry_it(time_machine):
    market = GroupMarket()
    foreign = Group.objects.get(party__name="Beta").name
    award(market, "Alpha", mfrr(5, 2, 1))
    for source, target, megawatts, field in [
        ("North", "North", 1, "to_group_id"),
        ("North", None, 1, "to_group_id"),
        ("North", foreign, 1, "to_group_id"),
        ("North", "South", 13, "from_group_id"),
        ("South", "West", 1, "from_group_id"),
        (None, "South", 6, "from_group_id"),
    ]:
        no = refusal(market.shift, source, target, megawatts)
        assert (no.rule, no.field) == ("OBL-5", field)
    assert refusal(market.shift, "North", "South", 1, to_zone="NO2").field == "to_zone"
    assert refusal(market.shift, None, "South", 5, now=moment(1)).field == "start"
    placed = market.shift(None, "South", 5, now=moment(1) - SECOND)
    assert "South has room for 10 MW" in refusal(market.shift, "North", "South", 11).message

    time_machine.move_to(EVE, tick=False)
    form = NO1 | {"start": "2026-06-28 02:00", "end": "2026-06-28 03:00", "mw": "10"}
    form |= {"from_group_id": market.ids["North"], "to_group_id": market.ids["South"]}
    browser = market.browser("Alpha")
    assert foreign not in browser.get("/transfers/move/").text
    url = browser.post("/transfers/move/", form).url
    assert (market.loads(), market.owed("Alpha", 2, 1, **NO1)) == ({"North": 2, "South": 15}, [17])
    assert queued(market, "transfer") == {url, *urls(placed)}

    assert refusal(refuse, market, None, placed, reason="").rule == "OBL-5"
    refuse(market, None, placed)
    assert market.loads() == {"North": 2, "South": 10, None: 5}
    assert told(market, "Alpha", "refused")[0].endswith("to South. Reason: A bottleneck")


def test_a_refused_move_takes_back_what_its_station_group_has_moved_on():
    market = GroupMarket()
    first = market.shift("North", "South", 12, hours=2)
    older, newer = market.shift("South", "West", 4), market.shift("South", "West", 8)
    back = market.shift("West", "North", 5)
    assert (market.loads(2), market.loads(3)) == ({"North": 5, "West": 7}, {"South": 12})

    refuse(market, None, older)
    assert (state(back), market.loads()) == ("confirmed", {"North": 5, "South": 4, "West": 3})
    refuse(market, None, first)
    assert [state(own) for own in (first, newer, back)] == ["refused", "reversed", "reversed"]
    assert market.loads(2) == market.loads(3) == {"North": 12}
