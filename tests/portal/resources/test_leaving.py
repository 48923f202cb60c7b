"""What becomes of resources when their BSP or BRP leaves."""

import pytest

from portal.core.clock import end_of
from portal.core.refusals import Refused
from portal.core.registry import todos_of
from portal.resources import endings
from tests.entry import TODAY, at, days
from tests.portal.resources.registry import HEADER, code, stopped_registry, timeline, whereabouts


@pytest.fixture
def market(time_machine):
    return stopped_registry(time_machine)


def test_a_leaving_bsps_resources_end_with_it_unless_they_are_handed_over(market):
    mill, sold, slow = market.unit(), market.unit("Sold", 2), market.unit("Slow", 3)
    market.hand_over(sold, 6)
    agreement = market.leave("Flex", "bsp", 5)
    assert next(endings.what_ends(agreement)).endswith(": 2.")
    market.retire(slow, 100)

    endings.retire_resources_of_leavers(at(days(5)))
    assert whereabouts(1) == [("Mill", 0, None)]
    endings.retire_resources_of_leavers(at(days(6)))
    told = market.told("Balance")
    endings.retire_resources_of_leavers(at(days(7)))

    assert timeline(mill) == timeline(slow) == [("Flex", "Balance", 0, 5)]
    assert [whereabouts(n) for n in (1, 2, 3)] == [
        [("Mill", 0, 5)],
        [("Sold", 0, None)],
        [("Slow", 0, 5)],
    ]
    assert market.told("Balance") == told


def test_a_bsp_that_leaves_before_a_resource_is_its_own_is_retired_once(market):
    mill = market.unit()
    market.hand_over(mill, 10)
    market.leave("Rival", "bsp", 5)

    for day in (6, 7):
        endings.retire_resources_of_leavers(at(days(day)))

    assert timeline(mill) == [("Flex", "Balance", 0, 9)]
    assert sum("out of service" in text for text in market.told("Other")) == 1


def test_nothing_is_registered_by_or_for_a_party_after_its_last_day(market):
    market.leave("Flex", "bsp", 5)
    market.leave("Other", "brp", 3)
    late = f"{HEADER},first_day\nLate,{code(9)},,hydro,SE1,Balance,1,1,{days(6)}"

    with pytest.raises(Refused, match="has ended"):
        market.unit(start=6)
    with pytest.raises(Refused, match="is a BRP here"):
        market.unit(brp="Other", start=4)

    assert "has ended" in market.upload(late).faults[0]["message"]
    assert timeline(market.unit(start=5)) == [("Flex", "Balance", 5, None)]


@pytest.mark.parametrize(("name", "role"), [("Rival", "bsp"), ("Other", "brp")])
def test_a_change_to_a_party_that_has_since_left_can_only_be_closed(market, name, role):
    mill = market.unit()
    change = market.accept(market.offer(mill, 2))
    market.leave(name, role, 3)

    with pytest.raises(Refused, match=f"{name} is no {role.upper()} here"):
        market.enforce(change, on=4)
    market.decline(change, None, on=4)

    assert timeline(mill) == [("Flex", "Balance", 0, None)]


def test_bsps_are_reminded_of_a_leaving_brp_until_they_have_another(market):
    mill = market.unit()
    market.leave("Balance", "brp", 5)

    assert len(list(endings.endings(TODAY, days(30)))) == 1
    market.confirm(market.ask(mill, "Other", 6))
    assert list(endings.endings(TODAY, days(30))) == []


def test_a_bsp_that_has_given_notice_is_asked_to_hand_its_resources_over(market):
    def deadlines():
        todos = todos_of(market.actors["Flex"], at(TODAY))
        return [todo.deadline for todo in todos if todo.kind == "agreement.ending"]

    mill = market.unit()
    assert deadlines() == []
    market.leave("Flex", "bsp", 5)
    assert deadlines() == [end_of(days(5))]
    market.hand_over(mill, 6)
    assert deadlines() == []
