"""The steps of a BSP's standing that concern resources."""

from portal.core.access import Role
from portal.parties.standing import standing_of
from portal.resources import assigning, drafting, prequalifying, tenures
from tests.entry import TODAY, days
from tests.portal.resources.approved import ApprovedMarket


def step(market, key, day=TODAY):
    """Its state, and what it offers or else says. An offer has to lead to a page."""
    [found] = (s for s in standing_of(market.alfa, Role.BSP, day).steps if s.key == key)
    assert not found.url or market.page("Alfa", found.url).status_code == 200
    return found.state, found.action or found.detail


def test_the_checklist_leads_to_a_prequalified_resource():
    market = ApprovedMarket("se-2024")
    assert step(market, "resource") == ("yours", "Register a resource")
    falls = market.unit("Falls", confirm=False)
    assert step(market, "resource") == ("yours", "Apply")
    about = {"prequalification_id": market.apply(falls, "fcr_n").pk, "reason": "Too short"}
    assert step(market, "resource") == ("waiting", "FCR-N from Falls is with the TSO.")
    market.do(prequalifying.return_prequalification, **about)
    assert step(market, "resource") == ("waiting", "Correct it")
    market.do(prequalifying.reject_prequalification, **about)
    assert step(market, "resource") == ("yours", "Apply")
    market.prequalify(falls, "fcr_n", first_day=days(1), last_day=days(5))
    assert step(market, "resource", days(1)) == ("waiting", "Open the resource")
    market.do(tenures.decline_tenure, "Balance", tenure_id=falls.tenures.get().pk, reason="No")
    assert step(market, "resource", days(1)) == ("yours", "Open the resource")
    market.change_brp(falls, "Other", TODAY)
    states = [step(market, "resource", days(n))[0] for n in (0, 1, 5, 6)]
    assert states == ["waiting", "done", "done", "yours"]


def test_the_checklist_leads_a_swedish_bsp_to_its_objects():
    market = ApprovedMarket("se-2024")
    assert step(market, "structure") == ("waiting", "It follows when a resource is prequalified.")
    market.unit("Falls", "fcr_n")
    assert step(market, "structure") == ("yours", "Build the structure")
    assert not market.todos("structure.outdated")
    about = {"proposal_id": market.draft("Alfa")[1].pk}
    assert step(market, "structure") == ("yours", "Open the proposal")
    market.do(drafting.suggest_places, "Alfa", **about)
    market.do(drafting.submit_proposal, "Alfa", **about)
    assert step(market, "structure") == ("waiting", "Your proposal is with the TSO.")
    market.do(assigning.approve_proposal, first_day=days(1), last_day=days(2), **about)
    assert step(market, "structure") == ("waiting", "It holds from 26 Jun 2026.")
    assert standing_of(market.alfa, Role.BSP, days(1)).verdict == "May bid"
    assert step(market, "structure", days(3)) == ("yours", "Build the structure")


def test_mfrr_alone_qualifies_in_sweden_and_waits_for_a_station_group_in_norway():
    sweden, norway = ApprovedMarket("se-2024"), ApprovedMarket("no-2026")
    for market in (sweden, norway):
        market.unit("Falls", "mfrr_up")
    assert step(sweden, "structure")[0] == "done"
    waiting = ("waiting", "The TSO assigns your resources to station groups.")
    assert step(norway, "structure") == waiting
    norway.structure("Alfa")
    assert step(norway, "structure")[0] == "done"
