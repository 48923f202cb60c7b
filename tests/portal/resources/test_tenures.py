"""Changes of BSP, BRP and zone, and what each company reads of them."""

from functools import partial

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from portal.core.refusals import Conflict, Refused
from portal.resources import cases, tenures
from portal.resources.models import Tenure
from tests.entry import TODAY, at, days
from tests.market import NOW, listed
from tests.portal.resources.registry import code, stopped_registry, timeline, whereabouts


@pytest.fixture
def market(time_machine):
    return stopped_registry(time_machine)


both_ways = pytest.mark.parametrize("way", ["page", "api"])
UNCHANGED = [("Flex", "Balance", 0, None)]


def pending():
    return Tenure.objects.pending().get()


@pytest.mark.rule("RES-1")
@both_ways
def test_changes_of_brp_and_bsp_take_effect_from_their_days(market, way):
    mill, send = market.unit(), partial(market.send, way)
    ask = partial(send, "Flex", "tenures", "change_brp", about=mill, brp_id=market.ids["Other"])

    assert "The past" in ask(first_day=str(days(-1)))["first_day"]
    assert ask(first_day=str(days(5))) == {}
    assert timeline(mill) == UNCHANGED
    send("Other", "tenures", "confirm", pending())
    offer = {"bsp_id": market.ids["Rival"], "first_day": str(days(10))}
    send("Flex", "tenures", "hand_over", about=mill, **offer)
    send("Rival", "tenures", "accept", pending(), brp_id=market.ids["Third"])
    send(None, "tenures", "enforce", pending(), reason="By phone")

    assert timeline(mill) == [
        ("Flex", "Balance", 0, 4),
        ("Flex", "Other", 5, 9),
        ("Rival", "Third", 10, None),
    ]
    assert market.told("Balance")[-1].startswith("Mill leaves your balance")


@both_ways
def test_after_a_no_or_a_withdrawal_the_bsp_can_ask_again(market, way):
    mill = market.unit(confirm=False)

    market.send(way, "Balance", "tenures", "decline", pending(), reason="Not ours")
    market.send(way, "Flex", "tenures", "withdraw", market.ask(mill, "Third", 0))
    market.confirm(market.ask(mill, "Other", 0, zone="SE2"))

    assert list(mill.tenures.values_list("state", "zone")) == [
        ("confirmed", "SE2"),
        ("withdrawn", "SE1"),
        ("declined", "SE1"),
    ]


def test_a_late_answer_does_not_reach_back_and_counts_once(market):
    mill = market.unit()
    change = market.ask(mill, "Other", 2)

    market.confirm(change, on=7)

    assert timeline(mill) == [("Flex", "Balance", 0, 6), ("Flex", "Other", 7, None)]
    with pytest.raises(Conflict):
        market.decline(change, "Other", on=8)


def test_an_earlier_change_replaces_a_later_one(market):
    mill = market.unit()
    market.confirm(market.ask(mill, "Other", 10))

    market.confirm(market.ask(mill, "Third", 5), "Third")

    assert timeline(mill) == [("Flex", "Balance", 0, 4), ("Flex", "Third", 5, None)]


def test_only_the_one_who_is_asked_answers(market):
    market.party("Both", ("bsp", "brp"))
    market.actors["Both"] = market.actor("Both")
    mill = market.unit(bsp="Both", confirm=False)

    with pytest.raises(Refused, match="another company"):
        market.confirm(pending(), "Both")
    with pytest.raises(Refused, match="another company"):
        market.do("Balance", tenures.withdraw_tenure, tenure_id=pending().pk)
    with pytest.raises(Conflict, match="already waiting"):
        market.ask(mill, "Other", 1, "Both")
    with pytest.raises(PermissionDenied):
        market.retire(mill, 1, "Balance")


def test_resources_behind_one_point_move_together_however_remotely(market):
    mill, twin, cousin = market.unit(), market.unit("Twin"), market.unit("Cousin", 2)
    market.add(twin, 2)
    apart = market.unit("Apart", 3)

    market.hand_over(mill, 10)

    moved = [("Flex", "Balance", 0, 9), ("Rival", "Other", 10, None)]
    assert [timeline(each) for each in (mill, twin, cousin, apart)] == [*[moved] * 3, UNCHANGED]


@pytest.mark.parametrize("who", ["Flex", None])
def test_the_next_holder_of_a_point_is_neither_moved_nor_named(market, who):
    mill = market.unit()
    market.end(mill, 1, 10)
    theirs = market.unit("Theirs", 1, "Rival", start=10)

    page = market.browser(who).get(reverse("resources:tenures_change_brp", args=[mill.pk]))
    market.confirm(market.ask(mill, "Other", 5, who))

    assert "Theirs" not in page.text
    assert timeline(theirs) == [("Rival", "Balance", 10, None)]


@pytest.mark.parametrize("is_asked_first", [True, False])
def test_a_retiring_resource_gives_up_a_point_whose_brp_changes(market, is_asked_first):
    mill, twin = market.unit(), market.unit("Twin")
    change = is_asked_first and market.ask(mill, "Other", 10)
    market.retire(twin, 20)

    market.confirm(change or market.ask(mill, "Other", 10))

    assert whereabouts(1) == [("Mill", 0, None), ("Twin", 0, 9)]
    assert any(f"{code(1)} leaves Twin" in text for text in market.told("Flex"))


def test_an_enforced_handover_gives_a_shared_point_one_brp(market):
    mill = market.unit(brp="Other", confirm=False)
    market.decline(pending(), "Other")
    twin = market.unit("Twin")

    market.enforce(market.offer(mill, 5))

    assert timeline(mill) == timeline(twin)[1:] == [("Rival", "Balance", 5, None)]


def test_only_staff_move_a_confirmed_resource_and_not_out_of_its_grid_area(market):
    market.grid_area("NORTH", "SE1")
    mill, twin = market.unit(), market.unit("Twin", confirm=False)
    market.decline(pending(), "Balance")
    market.add(mill, 2, grid_area="NORTH")

    with pytest.raises(Refused, match="The TSO changes"):
        market.ask(twin, "Balance", 5, zone="SE2")
    with pytest.raises(Refused, match="lies in SE1"):
        market.ask(mill, "Balance", 5, None, zone="SE2")
    market.end(mill, 2, 5)
    market.enforce(market.ask(mill, "Balance", 5, None, zone="SE2"))

    assert [t.zone for t in Tenure.objects.held_on(days(5))] == ["SE2", "SE2"]


def test_a_clash_of_names_is_put_to_the_new_bsp_and_not_to_its_brp(market):
    market.unit("mill", 2, "Rival")

    with pytest.raises(Refused, match="Rename one"):
        market.accept(market.offer(market.unit(), 5))

    assert pending().state == "offered"


def test_handing_a_resource_back_cancels_a_coming_handover(market):
    mill = market.unit()
    market.hand_over(mill, 300)

    market.enforce(market.offer(mill, 300, "Flex", None))
    market.confirm(market.ask(mill, "Third", 5), "Third")

    assert timeline(mill) == [("Flex", "Balance", 0, 4), ("Flex", "Third", 5, None)]


@pytest.mark.pitfall("a former provider")
def test_a_former_bsp_changes_nothing_and_a_coming_one_nothing_before_its_day(market):
    mill = market.unit(start=2)
    market.hand_over(mill, 10)
    acts = [
        partial(market.add, mill, 2),
        partial(market.end, mill, 1),
        partial(market.ask, mill, "Third"),
        partial(market.retire, mill),
    ]

    for act in acts:
        with pytest.raises(Refused, match="that is not you"):
            act(10, who="Flex")
        with pytest.raises(Refused, match="Give that day or later"):
            act(9, who="Rival")
    rename = partial(market.send, "api", route="resources", command="change", record=mill, name="X")
    assert "not you" in rename(who="Flex")["__all__"]
    assert "Change it then" in rename(who="Rival")["__all__"]
    for act in acts:
        act(10, who="Rival")
    assert timeline(mill) == [("Flex", "Balance", 2, 9)]


@pytest.mark.pitfall("a former provider")
@pytest.mark.parametrize("former", ["Flex", "Balance"])
def test_a_former_bsp_or_brp_reads_only_its_own_time(market, time_machine, former):
    mill = market.unit()
    market.hand_over(mill, 10)
    market.add(mill, 2, 12, "Rival")
    market.end(mill, 1, 30, "Rival")
    assert listed(market.api(former), f"resources/?day={days(20)}")[0]["point_count"] == 0
    time_machine.move_to(NOW + (days(20) - TODAY), tick=False)
    new = {"up_mw": "77", "plant": "Secret works"}
    assert market.send("api", "Rival", "resources", "change", mill, **new) == {}
    api, browser = market.api(former), market.browser(former)

    [row] = listed(api, "resources/")
    points = listed(api, "metering-points/")

    assert (row["state"], row["bsp"], row["brp"]) == ("ended", "Flex", "Balance")
    assert (row["up_mw"], row["plant"], row["point_count"]) == (None, None, None)
    assert [(p["code"], p["last_day"]) for p in points] == [(code(1), str(days(9)))]
    assert listed(api, f"metering-points/?day={days(10)}") == []
    for url in (mill.get_absolute_url(), reverse("resources:metering_points")):
        page = browser.get(url).text
        assert not any(secret in page for secret in (code(2), "Secret works", "BRP Other"))
    assert "Other" not in market.all_read_by(former)


def test_the_named_brp_sees_its_part_and_no_more(market):
    mill = market.unit(confirm=False)
    apart = market.unit("Apart", 2, brp="Other")
    market.offer(apart, 5)
    market.accept(Tenure.objects.get(state="offered"), "Third")
    api, browser = market.api("Balance"), market.browser("Balance")

    assert [row["name"] for row in listed(api, "resources/")] == ["Mill"]
    assert [row["code"] for row in listed(api, "metering-points/")] == [code(1)]
    assert [row["resource"] for row in listed(api, "tenures/")] == ["Mill"]
    assert browser.get(apart.get_absolute_url()).status_code == 404
    assert code(1) in browser.get(mill.get_absolute_url()).text
    assert [row["state"] for row in listed(market.api("Other"), "tenures/")] == ["confirmed"]
    market.decline(mill.tenures.get(), "Balance")
    assert listed(api, "resources/") == listed(api, "metering-points/") == []


@both_ways
def test_confirming_all_leaves_what_came_later_or_is_anothers(market, way):
    for number, (bsp, brp) in enumerate([("Rival", "Balance"), ("Flex", "Other")], 5):
        market.unit(f"Apart {number}", number, bsp, brp, confirm=False)
    offered = market.offer(market.unit("Sold", 9, "Rival", "Third"), 5, "Flex", "Rival")
    seen = market.unit(confirm=False).tenures.get()
    market.accept(offered, "Balance", "Flex")
    market.unit("Twin", confirm=False)
    market.unit("Later", 2, confirm=False)

    given = {"bsp_id": market.ids["Flex"], "up_to_id": seen.pk}
    assert market.send(way, "Balance", "tenures", "confirm_all", **given) == {}

    assert {t.resource.name for t in Tenure.objects.confirmed().filter(brp__name="Balance")} == {
        "Mill",
        "Twin",
    }
    assert Tenure.objects.pending().count() == 4


def test_a_silent_brp_reaches_staff_after_a_week_who_confirm_with_a_reason(market):
    mill = market.unit(confirm=False)
    given = {"bsp_id": market.ids["Flex"], "brp_id": market.ids["Balance"], "up_to_id": 10**9}
    confirm = partial(market.do, None, tenures.confirm_all_tenures, 7, **given)

    assert [len(list(cases.disputes(market.staff, at(days(n))))) for n in (6, 7)] == [0, 1]
    with pytest.raises(Refused, match="Say why"):
        confirm()
    confirm(reason="By phone")

    assert timeline(mill) == [("Flex", "Balance", 7, None)]
    assert market.told("Balance")[-1].endswith("Reason: By phone")


def test_the_giver_can_take_back_a_handover_that_the_rivals_brp_leaves_waiting(market):
    mill = market.unit()
    change = market.accept(market.offer(mill, 5))
    url = reverse("resources:tenures_withdraw", args=[change.pk])

    assert url in market.browser("Flex").get(reverse("resources:tenures")).text
    market.browser("Flex").post(url)

    assert (mill.tenures.first().state, timeline(mill)) == ("withdrawn", UNCHANGED)
