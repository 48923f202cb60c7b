"""Contested metering points."""

import pytest

from portal.core.refusals import Conflict, Refused
from portal.core.registry import todos_of
from portal.resources import claims
from portal.resources.models import Claim, Resource
from tests.entry import days
from tests.market import NOW
from tests.portal.resources.registry import code, stopped_registry, whereabouts


@pytest.fixture
def market(time_machine):
    return stopped_registry(time_machine)


both_ways = pytest.mark.parametrize("way", ["page", "api"])


@pytest.fixture
def theirs(market):
    """Rival's resource, beside two of Flex's that share point 1."""
    market.unit()
    market.unit("Twin")
    return market.unit("Theirs", None, "Rival", "Other")


@pytest.mark.rule("RES-1")
@both_ways
def test_an_upheld_claim_moves_the_point_and_names_neither_bsp_to_the_other(market, theirs, way):
    given = {"metering_point": code(1), "first_day": str(days(5)), "grounds": "Signed"}
    assert market.send(way, "Rival", "claims", "new", about=theirs, **given) == {}
    claim = Claim.objects.get()
    pages = {who: market.browser(who).get(claim.get_absolute_url()) for who in market.actors}

    verdict = {"first_day": str(days(7)), "reason": "Signed later"}
    assert market.send(way, None, "claims", "uphold", claim, **verdict) == {}

    assert whereabouts(1) == [("Mill", 0, 6), ("Twin", 0, 6), ("Theirs", 7, None)]
    assert ("Twin" in pages[None].text, "Twin" in pages["Rival"].text) == (True, False)
    assert pages["Flex"].status_code == 404
    assert "given the metering point" in market.told("Flex")[-1]
    assert "added 1 metering point" in market.told("Other")[-1]
    assert "Rival" not in market.all_read_by("Flex")
    assert "Flex" not in market.all_read_by("Rival")


@both_ways
@pytest.mark.parametrize(
    ("who", "command", "state"), [(None, "reject", "rejected"), ("Rival", "withdraw", "withdrawn")]
)
def test_a_closed_claim_changes_nothing_and_can_be_made_again(
    market, theirs, way, who, command, state
):
    claim = market.contest(theirs, 1, 5)
    with pytest.raises(Refused, match="already contested"):
        market.contest(theirs, 1, 6)

    given = {"reason": "Unsigned"} if command == "reject" else {}
    assert market.send(way, who, "claims", command, claim, **given) == {}

    assert state in market.told("Flex")[-1]
    assert "Rival" not in market.all_read_by("Flex")
    with pytest.raises(Conflict):
        market.uphold(claim, 5)
    assert whereabouts(1) == [("Mill", 0, None), ("Twin", 0, None)]
    assert market.contest(theirs, 1, 6).state == "submitted"


def test_a_free_point_cannot_be_contested(market, theirs):
    with pytest.raises(Refused, match="Add it to the resource"):
        market.contest(theirs, 2, 5)


def test_upholding_brings_forward_a_point_that_the_claimant_was_to_get_later(market):
    market.end(market.unit(), 1, 20)
    theirs = market.unit("Theirs", None, "Rival")
    market.add(theirs, 1, 20, "Rival")

    market.uphold(market.contest(theirs, 1, 10), 10)

    assert whereabouts(1) == [("Mill", 0, 9), ("Theirs", 10, None)]


def test_a_claim_for_a_resource_that_is_gone_can_only_be_rejected(market, theirs):
    claim = market.contest(theirs, 1, 5)
    market.retire(theirs, 3, "Rival")

    with pytest.raises(Refused, match="out of service"):
        market.uphold(claim, 5)

    assert (
        market.do(None, claims.reject_claim, claim_id=claim.pk, reason="Gone").state == "rejected"
    )
    assert len(whereabouts(1)) == 2


def test_both_the_present_and_the_coming_holder_hear_of_a_claim(market):
    market.hand_over(market.unit(), 10)
    market.party("Late", ("bsp",))
    market.actors["Late"] = market.actor("Late")

    market.contest(market.unit("Theirs", None, "Late"), 1, 5, "Late")

    assert all("Another BSP claims" in market.told(bsp)[-1] for bsp in ("Flex", "Rival"))


@both_ways
def test_the_holder_answers_and_only_staff_read_it(market, theirs, way):
    mill, answer = Resource.objects.get(name="Mill"), {"text": "Our contract runs to 2030"}
    refusal = market.send(way, "Flex", "resources", "answer_claim", mill, **answer)
    assert "No metering point of this resource is contested" in refusal["__all__"]
    given = {"metering_point": code(1), "first_day": str(days(5)), "grounds": "Signed"}
    market.send(way, "Rival", "claims", "new", about=theirs, **given)
    claim = Claim.objects.get()

    def is_asked():
        return "claim.unanswered" in [todo.kind for todo in todos_of(market.actors["Flex"], NOW)]

    assert is_asked()
    assert market.send(way, "Flex", "resources", "answer_claim", mill, **answer) == {}

    assert not is_asked()
    for who, reads in ((None, True), ("Rival", False)):
        assert ("2030" in market.browser(who).get(claim.get_absolute_url()).text) == reads
        shown = market.api(who).get(f"/api/v1/claims/{claim.pk}/").json()
        assert shown["answers"] == [answer["text"]] * reads
