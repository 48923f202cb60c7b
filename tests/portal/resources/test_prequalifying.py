from datetime import date

import pytest

from portal.core.clock import end_of
from portal.core.refusals import Conflict
from portal.resources import prequalifying, register
from portal.resources.commands.approvals import PREQUALIFICATIONS
from portal.resources.models import Prequalification, Resource
from tests.entry import TODAY, days, document, mw
from tests.portal.resources.approved import ApprovedMarket, both_ways, refused, report


@pytest.fixture
def market():
    return ApprovedMarket("se-2024")


def approve(market, record, **more):
    given = {"prequalification_id": record.pk, "first_day": TODAY, "last_day": days(100)}
    return market.do(prequalifying.approve_prequalification, **given | more)


def revoke(market, record, first_day):
    about = {"prequalification_id": record.pk, "first_day": first_day, "reason": "Failed a test"}
    return market.do(prequalifying.revoke_prequalification, **about)


def change(market, resource, **more):
    names = ("name", "technology", "plant", "up_w", "down_w", "reservoir_wh")
    given = {name: getattr(resource, name) for name in names}
    market.do(register.change_resource, "Alfa", resource_id=resource.pk, **given | more)


def states():
    return list(Prequalification.objects.order_by("pk").values_list("state", flat=True))


@both_ways
def test_an_application_is_returned_resent_approved_in_part_and_revoked(market, way):
    def send(who, name, record, **fields):
        market.send(way, who, PREQUALIFICATIONS, name, record, **fields)

    volumes = {"min_mw": "1", "first_day": days(2)}
    send(
        "Alfa", "new", market.unit("Falls"), products=["mfrr_up"], max_mw="9", **volumes, **report()
    )
    record, [case] = Prequalification.objects.get(), market.cases("prequalification")
    assert case.title == "Prequalify 9 MW of mFRR up from Falls"
    assert case.deadline > end_of(TODAY)

    send(None, "return", record, reason="The test was too short")
    assert not market.cases("prequalification")
    assert [t.url for t in market.todos("prequalification.returned")] == [case.url]

    send("Alfa", "resubmit", record, max_mw="8", **volumes, **report())
    assert not market.todos("prequalification.returned")
    assert len(market.read(None, f"prequalifications/{record.pk}").json()["attachments"]) == 2

    period = {"first_day": days(2), "last_day": days(9)}
    send(None, "approve", record, max_mw="7.5", reason="It held 7.5 MW", **period)
    assert [market.offerable_mw("mfrr_up", days(n)) for n in (1, 2, 9, 10)] == [0, 7.5, 7.5, 0]

    send(None, "revoke", record, first_day=days(5), reason="Failed a test")
    assert [market.offerable_mw("mfrr_up", days(n)) for n in (4, 5)] == [7.5, 0]
    assert len(market.told("Alfa", "prequalification")) == 3


@both_ways
def test_a_withdrawn_or_rejected_application_can_be_made_again(market, way):
    falls = market.unit("Falls")
    market.send(way, "Alfa", PREQUALIFICATIONS, "withdraw", market.apply(falls, "fcr_n"))
    market.send(way, None, PREQUALIFICATIONS, "reject", market.apply(falls, "fcr_n"), reason="No")
    market.apply(falls, "fcr_n")
    with refused("RES-1", "products", "already open"):
        market.apply(falls, "fcr_n")
    assert states() == ["withdrawn", "rejected", "submitted"]


@both_ways
def test_several_are_approved_at_once_and_none_before_its_wished_day(market, way):
    falls = market.unit("Falls")
    ids = [market.apply(falls, "fcr_n").pk, market.apply(falls, "afrr_up", first_day=days(7)).pk]
    period = {"first_day": days(1), "last_day": days(30)}
    market.send(way, None, PREQUALIFICATIONS, "approve_many", ids=ids, **period)
    approved = Prequalification.objects.order_by("pk").values_list("first_day", "last_day", "max_w")
    assert list(approved) == [(days(1), days(30), mw(10)), (days(7), days(30), mw(10))]


def test_one_refusal_in_bulk_names_its_application_and_approves_none(market):
    good = market.apply(market.unit("Falls"), "fcr_n")
    old = market.unit("Cell", reservoir_wh=mw(5))
    bad = market.apply(old, "fcr_n", prequalified_on=date(2022, 1, 1))
    about = {"ids": [good.pk, bad.pk], "first_day": TODAY, "last_day": days(9)}
    with refused("RES-7", "ids", "FCR-N from Cell"):
        market.do(prequalifying.approve_prequalifications, **about)
    assert states() == ["submitted", "submitted"]
    assert not market.told("Alfa", "prequalification")


@pytest.mark.rule("RES-1")
@pytest.mark.parametrize(("product", "most_mw"), [("afrr_up", 10), ("mfrr_down", 4), ("fcr_n", 4)])
def test_a_product_is_asked_for_up_to_the_capacity_in_its_direction(market, product, most_mw):
    falls = market.unit("Falls", down_w=mw(4))
    with refused("RES-1", "max_mw", f"at most {most_mw} MW"):
        market.apply(falls, product, most_mw + 0.000001)
    assert market.apply(falls, product, most_mw, min_w=mw(most_mw)).state == "submitted"


@pytest.mark.parametrize(
    ("product", "given", "rule", "field"),
    [
        ("fcr_n", {"min_w": 0}, "RES-1", "min_mw"),
        ("fcr_n", {"min_w": mw(10) + 1}, "RES-1", "max_mw"),
        ("fcr_n", {"report": None}, "RES-1", "report"),
        ("fcr_n", {"first_day": days(-1)}, "RES-1", "first_day"),
        ("fcr_n", {"control": ""}, "RES-8", "control"),
        ("fcr_n", {"prequalified_on": days(1)}, "RES-7", "prequalified_on"),
        ("fcr_d_up", {"response": ""}, "RES-8", "response"),
        ("mfrr_d_up", {}, "RES-1", "products"),
    ],
)
def test_a_faulty_application_is_refused_at_its_field(market, product, given, rule, field):
    falls = market.unit("Falls")
    with refused(rule, field):
        market.apply(falls, product, **given)
    assert states() == []


def test_a_resource_needs_a_metering_point_to_apply(market):
    with refused("RES-1", match="metering points"):
        market.apply(market.unit("Falls", metering_point=""), "fcr_n")


def test_in_norway_a_conditional_connection_needs_proof():
    market = ApprovedMarket("no-2026")
    smelter = market.unit("Smelter", has_conditional_connection=True)
    with refused("QUAL-3", "grid_company_proof"):
        market.apply(smelter, "mfrr_up")
    assert market.apply(smelter, "mfrr_up", grid_company_proof=document()).state == "submitted"


def test_staff_approve_what_was_asked_or_less_with_a_reason_and_only_once(market):
    record = market.apply(market.unit("Falls"), "mfrr_up", 8)
    for given, field in [
        ({"max_w": mw(8) + 1}, "max_mw"),
        ({"max_w": mw(8) - 1}, "reason"),
        ({"max_w": mw(1) - 1, "reason": "Less than its minimum"}, "max_mw"),
        ({"first_day": days(-1)}, "first_day"),
        ({"last_day": days(-1)}, "last_day"),
    ]:
        with refused("RES-1", field):
            approve(market, record, **given)
    assert approve(market, record).max_w == mw(8)
    with pytest.raises(Conflict):
        approve(market, record)


def test_the_forms_start_from_the_wished_day_and_five_years(market):
    record = market.apply(market.unit("Falls"), "mfrr_up", first_day=date(2026, 8, 1))
    form = market.page(None, PREQUALIFICATIONS.url("approve", record)).context["form"]
    assert form["last_day"].value() == date(2031, 7, 31)
    market.do(prequalifying.return_prequalification, prequalification_id=record.pk, reason="Short")
    form = market.page("Alfa", PREQUALIFICATIONS.url("resubmit", record)).context["form"]
    assert form["first_day"].value() == date(2026, 8, 1)


def test_a_renewal_replaces_the_earlier_approval_from_its_first_day(market):
    falls = market.unit("Falls", "mfrr_up")
    market.prequalify(falls, "mfrr_up", 6, first_day=days(10))
    assert [market.offerable_mw("mfrr_up", days(n)) for n in (9, 10)] == [10, 6]


def test_a_revocation_can_be_brought_forward_but_not_put_off_or_backdated(market):
    record = market.prequalify(market.unit("Falls"), "mfrr_up")
    revoke(market, record, days(10))
    for day in (days(10), days(-1)):
        with refused("RES-1", "first_day"):
            revoke(market, record, day)
    assert revoke(market, record, days(9)).last_day == days(8)


def test_a_reservoir_added_after_the_application_does_not_escape_its_margin(market):
    record = market.apply(cell := market.unit("Cell"), "fcr_n")
    change(market, cell, reservoir_wh=mw(5))
    with refused("RES-7", match="Return it"):
        approve(market, record)
    about = {"prequalification_id": record.pk}
    market.do(prequalifying.return_prequalification, reason="It has a reservoir", **about)
    again = {"min_w": mw(1), "max_w": mw(10), "first_day": TODAY, "control": "local"}
    market.do(prequalifying.resubmit_prequalification, "Alfa", **about, **again)
    assert approve(market, record).has_reservoir


def test_capacity_given_up_after_the_application_is_no_margin(market):
    record = market.apply(cell := market.unit("Cell", reservoir_wh=mw(5)), "fcr_d_up")
    change(market, cell, down_w=mw(1))
    approve(market, record)
    market.structure("Alfa")
    assert market.offerable_mw("fcr_d_up") == 5


def test_the_next_bsps_approval_does_not_reach_into_the_time_of_the_present_one(market):
    market.admit("Beta")
    falls = market.unit("Falls", "mfrr_up")
    market.hand_over(falls, "Beta", days(10))
    record = market.apply(Resource.objects.get(), "mfrr_up", 2, first_day=days(10))
    with refused("RES-1", "first_day", "Beta has the resource from"):
        approve(market, record, first_day=days(9))
    approve(market, record, first_day=days(10))
    assert market.offerable_mw("mfrr_up", days(9)) == 10
    assert market.offerable_mw("mfrr_up", days(10), "Beta") == 2


def test_both_bsps_of_a_handover_hear_of_a_revocation(market):
    market.admit("Beta")
    record = market.prequalify(falls := market.unit("Falls"), "mfrr_up")
    market.hand_over(falls, "Beta", days(10))
    revoke(market, record, days(1))
    assert [len(market.told(bsp, "prequalification.revoked")) for bsp in ("Alfa", "Beta")] == [1, 1]
