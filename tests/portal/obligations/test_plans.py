"""Plans through their operations and the API: gates, volumes, BRPs and staff's corrections."""

from datetime import timedelta

import pytest

from portal.core.models import AuditEntry, Notification
from portal.core.refusals import Conflict, Refused
from portal.obligations.models import Plan
from portal.obligations.plans import sending
from settlement.basis import rows
from settlement.codes import Product
from tests.auctions import DELIVERY, SECOND, hour
from tests.entry import mw
from tests.market import listed
from tests.obligations import EVE, moment, norway, portion, sweden
from tests.portal.obligations.planning import (
    AUTUMN,
    flat,
    follow,
    plan,
    planned,
    second_brp,
    sweden_on,
    take_out,
    todos,
)


@pytest.mark.rule("OBL-6")
@pytest.mark.parametrize("day", [DELIVERY, AUTUMN])
def test_each_hour_binds_45_minutes_before_it_starts(day):
    market = sweden_on(day)
    for number in (2, 3, 4):
        gate = moment(number, -45, day)
        plan(market, portion(number, number, 8 - number, day=day), now=gate - SECOND)
        with pytest.raises(Refused, match=r"has been binding since .*\(OBL-6\)"):
            plan(market, portion(9, number, 8 - number, day=day), now=gate)
    assert planned(day=day) == {2: 2, 3: 3} | flat(4, 4, 4)

    # The whole day can be sent again, with 0 in the bound hours that never had a figure.
    plan(market, portion([0, 0, 2, 3, 4, 7, 0], 0, day=day), now=gate)
    assert planned(day=day) == {2: 2, 3: 3, 4: 4, 5: 7, 6: 0, 7: 4}
    for figures in ([1, 0, 2], [0, 0, 0]):
        with pytest.raises(Refused, match="binding"):
            plan(market, portion(figures, 0, day=day), now=gate)

    follow(market, now=gate, day=day)
    assert planned(day=day) == {2: 2, 3: 3, 4: 4} | flat(12, 5, 3)


@pytest.mark.rule("OBL-6")
def test_a_first_plan_is_late_from_four_in_the_afternoon_and_still_taken():
    market, due = sweden(), moment(-8)
    plan(market, portion(12), now=due - SECOND)
    plan(market, portion(1), "Beta", now=due)
    entries = AuditEntry.objects.filter(action="plan.changed").order_by("pk")
    assert ["after they were due" in entry.summary for entry in entries] == [False, True]
    assert planned("Beta") == flat(1)


@pytest.mark.rule("OBL-6")
def test_only_what_is_prequalified_for_fcr_or_afrr_in_sweden_can_be_planned():
    market = sweden()
    plan(market, portion(20, product="afrr_up"))
    for what, why in (
        (portion(20.1), "Give at most 20 MW"),
        (portion(1, product="mfrr_up"), "needs no plan"),
        (portion(1, zone="SE1"), "Nothing is prequalified"),
    ):
        with pytest.raises(Refused, match=why):
            plan(market, what)
    with pytest.raises(Refused, match="no plans"):
        plan(norway(), portion(1, product="afrr_up", zone="NO1"))
    assert (planned(product="afrr_up"), Plan.objects.count()) == (flat(20), 1)


def test_the_api_takes_one_figure_or_one_an_hour_and_keeps_the_versions(time_machine):
    market = sweden()
    time_machine.move_to(EVE, tick=False)
    api = market.api("Alpha")

    def post(figures, start="2026-06-28 02:00", end="2026-06-28 05:00"):
        body = {"product": "fcr_d_up", "zone": "SE3", "start": start, "end": end, "mw": figures}
        return api.post("/api/v1/plans/", body, format="json")

    assert post("12").status_code == post(12).status_code == 201
    [sent] = post(["12", 0, "7.5"]).json()["results"]
    assert (sent["version"], [float(own["mw"]) for own in sent["hours"]]) == (2, [12, 0, 7.5])
    for wrong in (post([1, 2]), post([1, None, 2]), post(-1), post(1, "2026-06-28 02:15")):
        assert wrong.status_code in (400, 422)
    assert planned() == {2: 12, 3: 0, 4: 7.5}

    # The evening's hours are binding, so the next day's part is not entered either.
    assert "binding" in post(1, "2026-06-27 20:00", "2026-06-28 01:00").text
    assert 0 not in planned()
    assert len(post(1, "2026-06-27 23:00", "2026-06-28 01:00").json()["results"]) == 2
    assert (planned()[0], planned(day=DELIVERY - timedelta(days=1))) == (1, {23: 1})
    current = listed(api, f"plans/?day={DELIVERY}&is_current=true")
    assert [own["version"] for own in current] == [3]
    assert (len(listed(api, "plans/")), listed(market.api("Beta"), "plans/")) == (4, [])


@pytest.mark.rule("OBL-6")
def test_brps_share_the_obligation_within_what_each_has_in_service():
    market = sweden()
    second_brp(market, 10)
    with pytest.raises(Refused, match="Balance, Other"):
        plan(market, portion(12))
    with pytest.raises(Refused, match="Give at most 10 MW"):
        plan(market, portion(10.1), brp="Other")
    plan(market, portion([0, 5, 1], 2), brp="Other")
    plan(market, portion([3, 0, 1], 2), brp="Balance")
    take_out(market, "Small", moment(6, 45), moment(7))

    follow(market)

    # Planned hours keep their proportions as far as they fit. The others go by 20 to 10 MW.
    assert planned() == {2: 12, 3: 2, 4: 6, 5: 8, 6: 12, 7: 8}
    assert planned(brp="Other") == {2: 0, 3: 10, 4: 6, 5: 4, 6: 0, 7: 4}
    assert todos(market, "Alpha", EVE, "plan") == []


@pytest.mark.rule("OBL-6")
def test_staff_enter_at_the_time_of_the_call_and_reverse_whatever_the_gate():
    market, gate, later = sweden(), moment(2, -45), moment(12)
    [first] = plan(market, portion(12))
    with pytest.raises(Refused, match="binding"):
        plan(market, portion(5), None, later, call=market.call("Alpha", gate))
    with pytest.raises(Refused, match="Say why"):
        plan(market, portion(5), None, later, call=market.call("Alpha", EVE, " "))
    [second] = plan(market, portion(5, 2, 7), None, later, call=market.call("Alpha", gate - SECOND))
    assert planned() == flat(5, 2, 7)

    def reverse(version):
        call = market.call(at=later, reason="Misheard")
        return sending.reverse_plan(actor=market.staff, plan_id=version.pk, call=call, now=later)

    with pytest.raises(Conflict):
        reverse(first)
    assert (reverse(second).version, planned()) == (3, flat(12))
    told = Notification.objects.filter(party_id=first.party_id, key__startswith="plan.changed")
    assert ["Misheard" in one.text for one in told.order_by("pk")] == [False, True]


@pytest.mark.rule("ENE-5")
def test_an_hour_with_an_imported_plan_takes_no_second_one():
    market = sweden()
    about = {"bsp": "Alpha", "brp": "Balance", "zone": "SE3", "product": Product.FCR_D_UP}
    market.store_rows(rows.FcrPlan(start=hour(2), end=hour(3), w=mw(10), **about))
    with pytest.raises(Refused, match="has imported a plan"):
        plan(market, portion(12))
    follow(market)
    assert (planned(), todos(market, "Alpha", EVE, "plan")) == (flat(12, 3, 5), [])
    market.publish_prices()
    assert market.run().state == "done"
