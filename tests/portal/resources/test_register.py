"""Registering, changing and retiring resources one by one."""

from functools import partial

import pytest
from django.core.exceptions import ObjectDoesNotExist

from portal.core.refusals import Refused
from portal.resources import tenures
from portal.resources.models import MeteringPoint, Resource
from tests.entry import days
from tests.portal.resources.registry import Registry, code, stopped_registry, timeline, whereabouts


@pytest.fixture
def market(time_machine):
    return stopped_registry(time_machine)


both_ways = pytest.mark.parametrize("way", ["page", "api"])
MILL = {"name": "Mill", "technology": "hydro", "up_mw": "2,5", "down_mw": "0"}


def registration(market, **more):
    place = {"kind": "unit", "zone": "SE3", "brp_id": market.ids["Balance"]}
    return MILL | place | {"first_day": str(days(1)), "metering_point": code(1)} | more


@both_ways
def test_a_resource_is_registered_changed_given_points_and_retired(market, way):
    send = partial(market.send, way, "Flex", "resources")

    assert send("new", **registration(market)) == {}
    mill = Resource.objects.get()
    assert (mill.up_w, mill.tenures.get().state) == (2_500_000, "asked")
    assert send("change", mill, **MILL | {"up_mw": "3"}) == {}
    assert send("add_point", mill, metering_point=code(2), first_day=str(days(2))) == {}
    assert send("end_points", mill, codes=f"{code(1)}\n", first_day=str(days(4))) == {}
    assert send("retire", mill, first_day=str(days(9))) == {}

    mill.refresh_from_db()
    assert (mill.up_w, mill.last_day) == (3_000_000, days(8))
    assert whereabouts(1) + whereabouts(2) == [("Mill", 1, 3), ("Mill", 2, 8)]
    assert market.told("Balance")[-1].startswith("Withdrew: Mill")


@both_ways
def test_staff_set_a_grid_section(time_machine, way):
    norway = stopped_registry(time_machine, "no-2026")
    mill = norway.unit()

    assert norway.send(way, None, "resources", "grid_section", mill, grid_section="North") == {}
    assert Resource.objects.get().grid_section == "North"


@both_ways
@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("name", "mill  2.", "has that name"),
        ("up_mw", "0", "more than 0 MW"),
        ("reservoir_mwh", "0", "more than 0 MWh"),
        ("zone", "NO1", "valid choice"),
        ("first_day", str(days(-1)), "The past"),
        ("metering_point", code(1)[:-1], "18 digits"),
        ("metering_point", code(2), "another BSP"),
        ("grid_area", "XYZ", "not registered here"),
    ],
)
def test_a_bad_registration_is_refused_at_its_field(market, way, field, value, words):
    market.unit("Mill 2", None)
    market.unit("Theirs", 2, "Rival")

    errors = market.send(way, "Flex", "resources", "new", **registration(market, **{field: value}))

    assert list(errors) == [field]
    assert words in errors[field]
    assert (Resource.objects.count(), MeteringPoint.objects.count()) == (2, 1)


def test_a_bsp_that_is_its_own_brp_asks_nobody(market):
    market.party("Both", ("bsp", "brp"))

    assert timeline(market.unit(bsp="Both", brp="Both", confirm=False)) == [
        ("Both", "Both", 0, None)
    ]


@pytest.mark.pitfall("authorise every record that a request names")
def test_every_record_that_a_request_names_is_authorised(market):
    mill, abroad = market.unit(), Registry("no-2026")
    for stranger in (abroad.ids["Balance"], market.ids["Rival"]):
        with pytest.raises(Refused, match="is a BRP here"):
            market.change("Flex", tenures.change_brp, mill, 1, brp_id=stranger)
    for stranger in (abroad.ids["Rival"], market.ids["Other"]):
        with pytest.raises(Refused, match="is a BSP here"):
            market.change("Flex", tenures.hand_over, mill, 1, bsp_id=stranger)
    with pytest.raises(ObjectDoesNotExist):
        market.add(mill, 2, who="Rival")
    with pytest.raises(ObjectDoesNotExist):
        abroad.retire(mill, 1, who=None)
    with pytest.raises(ObjectDoesNotExist):
        market.confirm(market.ask(mill, "Other", 1), "Third")
    with pytest.raises(Refused, match="not in the resource"):
        market.end(market.unit("Theirs", 3, "Rival"), 1, 1, who="Rival")

    assert whereabouts(1) == [("Mill", 0, None)]


def test_capacity_cannot_fall_below_what_is_approved(market):
    mill = market.unit()
    market.prequalify(mill, "mfrr_up", 8)
    change = partial(market.send, "api", "Flex", "resources", "change", mill)

    assert "8 MW approved" in change(up_mw="7.9")["__all__"]
    assert change(up_mw="8") == {}


def test_a_day_of_retirement_can_be_brought_forward_but_not_put_off(market):
    mill = market.unit()
    market.retire(mill, 3_650)
    page = market.browser("Flex").get(mill.get_absolute_url())
    assert "Take out of service" in page.text

    market.retire(mill, 5)

    assert (timeline(mill), whereabouts(1)) == ([("Flex", "Balance", 0, 4)], [("Mill", 0, 4)])
    with pytest.raises(Refused, match="out of service"):
        market.retire(mill, 5)
    with pytest.raises(Refused, match="out of service"):
        market.add(mill, 2, 1)


def test_retiring_tells_the_present_brp_and_the_coming_one(market):
    mill = market.unit()
    market.confirm(market.ask(mill, "Other", 10))

    market.retire(mill, 5)

    assert all("out of service" in market.told(brp)[-1] for brp in ("Balance", "Other"))
