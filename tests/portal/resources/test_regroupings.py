import pytest

from portal.core.clock import end_of
from portal.core.refusals import Conflict
from portal.resources import assigning, drafting, regroupings
from portal.resources.commands.structure import REGROUPINGS
from portal.resources.models import Regrouping, Resource
from tests.entry import TODAY, days
from tests.portal.resources.approved import ApprovedMarket, both_ways, refused

TOGETHER = {"NO1 Hydro 1": ["Falls", "Rapids"]}
APART = {"NO1 Hydro 1": ["Rapids"], "North": ["Falls"]}


@pytest.fixture
def market():
    market = ApprovedMarket("no-2026")
    market.unit("Falls", "mfrr_up")
    market.unit("Rapids", "mfrr_up")
    market.structure("Alfa")
    return market


@pytest.fixture
def regroup(market):
    """Approves a draft that moves Falls to a group of its own."""
    about = {"proposal_id": market.draft("Alfa")[1].pk}
    falls = Resource.objects.get(name="Falls")
    market.do(drafting.place_resources, resource_ids=[falls.pk], group="North", **about)
    return lambda day, on=TODAY: market.do(
        assigning.approve_proposal, on=on, first_day=day, **about
    )


def announce(market, who=None, cause="grid"):
    about = {"party_id": market.alfa.pk, "cause": cause, "reason": "A new line"}
    return market.do(regroupings.announce_regrouping, who, **about)


@pytest.mark.rule("RES-5")
@pytest.mark.parametrize(("outside", "inside"), [(27, 28), (57, 56)])
def test_a_regrouping_takes_effect_four_to_eight_weeks_after_notice(
    market, regroup, outside, inside
):
    with refused("RES-5", match="This moves Falls"):
        regroup(days(inside))
    announce(market)
    assert [case.deadline for case in market.cases("structure")] == [end_of(days(56))]
    with refused("RES-5", "first_day"):
        regroup(days(outside))
    regroup(days(inside))
    assert [market.groups(days(inside - 1)), market.groups(days(inside))] == [TOGETHER, APART]
    assert (Regrouping.objects.get().state, market.cases("structure")) == ("done", [])


def test_an_overdue_regrouping_can_still_be_done_at_once(market, regroup):
    announce(market)
    with refused("RES-5", "first_day"):
        regroup(days(61), on=days(60))
    regroup(days(60), on=days(60))
    assert market.groups(days(60)) == APART


def test_a_new_resource_joins_without_notice_and_uses_none_up(market):
    announce(market)
    market.unit("Weir", "mfrr_up")
    market.structure("Alfa")
    assert market.groups() == {"NO1 Hydro 1": ["Falls", "Rapids", "Weir"]}
    assert Regrouping.objects.get().state == "waiting"


@both_ways
def test_the_bsp_can_agree_to_an_earlier_day(market, regroup, way):
    market.send(way, None, REGROUPINGS, "new", market.alfa, cause="grid", reason="A new line")
    assert "between 23 Jul 2026 and 20 Aug 2026" in market.told("Alfa", "regrouping")[0]
    market.send(way, "Alfa", REGROUPINGS, "agree", Regrouping.objects.get())
    regroup(TODAY)
    assert market.groups() == APART


@both_ways
def test_a_bsps_own_wish_needs_no_notice_while_it_stands(market, regroup, way):
    market.send(way, "Alfa", REGROUPINGS, "new", market.alfa, reason="We run them apart")
    market.send(way, "Alfa", REGROUPINGS, "withdraw", Regrouping.objects.get(), reason="Not yet")
    with refused("RES-5"):
        regroup(TODAY)
    announce(market, "Alfa", "wish")
    regroup(TODAY)
    assert market.groups() == APART


def test_each_side_has_its_own_causes_and_the_bsp_cannot_undo_a_notice(market):
    for who, cause in ((None, "wish"), ("Alfa", "grid"), (None, "whim")):
        with refused("RES-5", "cause"):
            announce(market, who, cause)
    notice = announce(market)
    with pytest.raises(Conflict):
        announce(market)
    with refused("RES-5", match="Only the TSO"):
        market.do(regroupings.withdraw_regrouping, "Alfa", regrouping_id=notice.pk, reason="No")
    with refused("RES-5", match="proposes its structure itself"):
        announce(ApprovedMarket("se-2024"))
