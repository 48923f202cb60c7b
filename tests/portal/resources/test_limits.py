import pytest

from portal.resources import limits, prequalifying, register, tenures
from portal.resources.commands.limits import CAPS, EXEMPTIONS
from portal.resources.models import Exemption
from tests.entry import TODAY, days, mw
from tests.portal.resources.approved import ApprovedMarket, both_ways, refused


@pytest.fixture
def market():
    return ApprovedMarket("no-2026")


def pool(market, name, bsp="Alfa", **more):
    given = {"kind": "flexibility_group", "technology": "consumption", "point_w": mw(0.9)}
    return market.resource(bsp, name, **given | more)


def cap(market, cap_mw, first_day=TODAY, **more):
    given = {"kind": "flexibility", "scope": market.zone, "reason": "Grid study"} | more
    cap_w = None if cap_mw is None else mw(cap_mw)
    return market.do(limits.set_cap, cap_w=cap_w, first_day=first_day, **given)


def approve(market, record, max_mw=None, first_day=TODAY, last_day=None):
    return market.do(
        prequalifying.approve_prequalification,
        prequalification_id=record.pk,
        max_w=max_mw and mw(max_mw),
        first_day=first_day,
        last_day=last_day or days(100),
        reason="What there is room for",
    )


def exempt(market, **more):
    given = {"kind": "mfrr_d_entry", "first_day": TODAY, "last_day": days(9), "reason": "Liquidity"}
    return market.do(limits.grant_exemption, party_id=market.alfa.pk, **given | more)


@pytest.mark.rule("RES-6")
def test_a_flexibility_group_gives_1_to_5_mw_of_mfrr(market):
    homes = pool(market, "Homes")
    for outside_mw in (0.999999, 5.000001):
        with refused("RES-6", "max_mw"):
            market.apply(homes, "mfrr_up", outside_mw)
    for product in ("afrr_up", "mfrr_d_up"):
        with refused("RES-6", "products"):
            market.apply(homes, product, 2)
    assert market.prequalify(homes, "mfrr_up", 1).max_w == mw(1)
    record = market.apply(homes, "mfrr_down", 5, min_w=mw(0.5))
    with refused("RES-6", "max_mw"):
        approve(market, record, 0.999999)
    assert approve(market, record).max_w == mw(5)


@pytest.mark.rule("RES-6")
@both_ways
def test_a_zones_cap_is_shared_by_all_bsps_and_can_be_filled_exactly(market, way):
    market.admit("Beta")
    about = {"kind": "flexibility", "scope": market.zone, "first_day": TODAY, "reason": "Study"}
    market.send(way, None, CAPS, "new", cap_mw="8", **about)
    market.prequalify(pool(market, "Shops", "Beta"), "mfrr_up", 5)
    record = market.apply(pool(market, "Homes"), "mfrr_up", 3.000001)
    with refused("RES-6", "max_mw", "leaves 3 MW"):
        approve(market, record)
    assert approve(market, record, 3).state == "approved"
    assert len(market.told("Beta", "cap.set")) == 1


def test_a_cap_counts_only_flexibility_groups_of_its_zone_and_direction(market):
    cap(market, 5)
    market.unit("Falls", "mfrr_up")
    market.prequalify(pool(market, "Far", zone=market.tso.zones[1]), "mfrr_up", 5)
    homes = pool(market, "Homes")
    market.prequalify(homes, "mfrr_down", 5)
    market.prequalify(homes, "mfrr_up", 5)
    renewal = market.prequalify(homes, "mfrr_up", 5, first_day=days(3))
    assert renewal.state == "approved"


@pytest.mark.parametrize("later", ["approval", "cap"])
def test_a_cap_has_to_hold_on_every_day_of_the_period(market, later):
    cap(market, 6)
    if later == "cap":
        cap(market, 1, days(30))
    else:
        market.prequalify(pool(market, "Shops"), "mfrr_up", 5, first_day=days(30))
    record = market.apply(pool(market, "Homes"), "mfrr_up", 2)
    with refused("RES-6", "max_mw", "25 Jul 2026"):
        approve(market, record, last_day=days(30))
    assert approve(market, record, last_day=days(29)).state == "approved"


@pytest.mark.parametrize("freed_by", ["end", "retirement", "lifting"])
def test_room_under_a_cap_comes_back(market, freed_by):
    cap(market, 5)
    last_day = days(9) if freed_by == "end" else None
    market.prequalify(shops := pool(market, "Shops"), "mfrr_up", 5, last_day=last_day)
    if freed_by == "retirement":
        market.do(register.retire_resource, "Alfa", resource_id=shops.pk, first_day=days(10))
    if freed_by == "lifting":
        cap(market, None, days(10))
    record = market.apply(pool(market, "Homes"), "mfrr_up", 5)
    with refused("RES-6", "max_mw"):
        approve(market, record, first_day=days(9))
    assert approve(market, record, first_day=days(10)).state == "approved"


def test_a_change_of_zone_that_is_not_confirmed_frees_no_room(market):
    cap(market, 5)
    market.prequalify(shops := pool(market, "Shops"), "mfrr_up", 5)
    moved = {"brp_id": market.party("Balance").pk, "zone": market.tso.zones[1], "first_day": TODAY}
    market.do(tenures.change_brp, resource_id=shops.pk, **moved)
    with refused("RES-6", "max_mw"):
        market.prequalify(pool(market, "Homes"), "mfrr_up", 1)


def test_a_cap_has_to_be_one_that_the_terms_know(market):
    with refused("", "kind"):
        cap(market, 5, kind="static", scope="fcr_d_up")
    with refused("RES-6", "scope"):
        cap(market, 5, scope="SE3")
    with refused("RES-6", "first_day"):
        cap(market, 5, days(-1))
    with refused("RES-8", "scope"):
        cap(ApprovedMarket("se-2024"), 5, kind="static", scope="fcr_n")


@pytest.mark.rule("QUAL-8")
@both_ways
def test_slow_mfrr_d_counts_only_while_it_is_exempt(market, way):
    market.unit("Quick", "mfrr_d_up", max_mw=3, terms={"activation_minutes": 15})
    record = market.apply(slow := market.unit("Slow"), "mfrr_d_up", activation_minutes=16)
    with refused("QUAL-8", match="16 minutes"):
        approve(market, record)
    about = {"kind": "mfrr_d_entry", "first_day": TODAY, "last_day": days(9), "reason": "Liquidity"}
    market.send(way, None, EXEMPTIONS, "new", market.alfa, resource_id=slow.pk, **about)
    approve(market, record)
    market.structure("Alfa")
    assert [market.offerable_mw("mfrr_d_up", days(n)) for n in (9, 10)] == [13, 3]
    market.send(
        way, None, EXEMPTIONS, "end", Exemption.objects.get(), first_day=days(5), reason="No need"
    )
    assert [market.offerable_mw("mfrr_d_up", days(n)) for n in (4, 5)] == [13, 3]


def test_an_exemption_covers_its_own_kind_and_resource_or_all_of_them(market):
    record = market.apply(market.unit("Slow"), "mfrr_d_up", activation_minutes=16)
    exempt(market, kind="availability")
    exempt(market, resource_id=market.unit("Other").pk)
    with refused("QUAL-8"):
        approve(market, record)
    exempt(market)
    assert approve(market, record).state == "approved"


@pytest.mark.rule("QUAL-8")
def test_an_exemption_is_norwegian_dated_and_reasoned(market):
    market.admit("Beta")
    for field, value in [
        ("last_day", None),
        ("last_day", days(-1)),
        ("first_day", days(-1)),
        ("reason", ""),
        ("resource_id", market.unit("Theirs", bsp="Beta").pk),
    ]:
        with refused("QUAL-8", field):
            exempt(market, **{field: value})
    with refused("QUAL-8", "kind"):
        exempt(ApprovedMarket("se-2024"))
    assert exempt(market, last_day=TODAY) == Exemption.objects.get()
