import pytest

from settlement.activation.links import Use, conditional_hindrance, technical_hindrances
from settlement.activation.offers import Condition, Conditional, Link
from settlement.codes import ActivationKind

pytestmark = pytest.mark.rule("ACT-2")
Q = 900


def scheduled(*numbers):
    return [Use(ActivationKind.SCHEDULED, n * Q, (n + 1) * Q, n * Q) for n in numbers]


def direct(number):
    return [Use(ActivationKind.DIRECT, number * Q + 300, (number + 2) * Q, number * Q)]


@pytest.mark.parametrize(
    ("uses", "limits", "expected"),
    [
        (scheduled(9), {}, []),
        (direct(9), {}, ["all"]),
        (direct(8), {}, []),
        (direct(10), {}, []),
        (scheduled(11), {}, ["direct"]),
        (scheduled(8, 9), {"duration": 30}, ["all"]),
        (scheduled(8, 9), {"duration": 45}, ["direct"]),
        (scheduled(8, 9), {"duration": 60}, []),
        (scheduled(6, 7, 9), {"duration": 45}, []),
        (direct(8), {"duration": 30}, ["all"]),
        (scheduled(9), {"rest": 30}, []),
        (scheduled(8), {"rest": 30}, ["all"]),
        (scheduled(7), {"rest": 30}, []),
        (scheduled(8), {"rest": 30, "settled": 8}, []),
    ],
)
def test_the_tenth_quarter_of_a_technical_link(uses, limits, expected):
    found = technical_hindrances(
        range(10 * Q, 11 * Q),
        uses,
        rest_s=60 * limits.get("rest", 0),
        duration_s=60 * limits.get("duration", 0),
        settled=limits.get("settled", 10) * Q,
    )
    assert [hindrance.against for hindrance in found] == expected


@pytest.mark.parametrize(
    ("condition", "uses", "unavailable_if", "available_if"),
    [
        ("activated", direct(9), "all", None),
        ("activated", [], None, "all"),
        ("not_activated", [], "all", None),
        ("not_activated", scheduled(9), None, "all"),
        ("scheduled", scheduled(9), "all", None),
        ("scheduled", direct(9), None, "all"),
        ("direct", direct(9), "all", None),
        ("direct", scheduled(9), None, "all"),
        ("scheduled_for_direct", scheduled(9), "direct", "scheduled"),
        ("direct_for_direct", direct(9), "direct", "scheduled"),
        ("direct_for_direct", scheduled(9), None, "all"),
    ],
)
def test_conditions(condition, uses, unavailable_if, available_if):
    links = [Link("idle", Condition.ACTIVATED), Link("a", Condition(condition))]
    found = (conditional_hindrance(c, links, {"a": uses}, is_settled=True) for c in Conditional)
    assert [own and own.against for own in found] == [unavailable_if, available_if]


def test_a_bid_is_not_left_unactivated_before_its_turn_has_come():
    links = [Link("a", Condition.NOT_ACTIVATED)]
    assert not conditional_hindrance(Conditional.UNAVAILABLE_IF, links, {}, is_settled=False)
