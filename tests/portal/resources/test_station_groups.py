"""Norwegian station groups, which staff assign."""

import pytest
from django.urls import reverse

from portal.core.clock import end_of
from portal.core.models import AuditEntry
from portal.core.refusals import Conflict
from portal.resources import assigning, drafting, prequalifying, register
from portal.resources.commands.structure import PROPOSALS
from portal.resources.models import Proposal
from tests.entry import TODAY, at, days, mw
from tests.portal.resources.approved import ApprovedMarket, both_ways, refused

HYDRO = "NO1 Hydro 1"


@pytest.fixture
def market():
    return ApprovedMarket("no-2026")


def place(market, proposal, resource, group=HYDRO, **more):
    about = {"proposal_id": proposal.pk, "resource_ids": [resource.pk], "group": group}
    return market.do(drafting.place_resources, **about, **more)


def approve(market, proposal):
    about = {"proposal_id": proposal.pk, "first_day": proposal.first_day}
    return market.do(assigning.approve_proposal, **about)


@both_ways
def test_staff_begin_from_a_lawful_grouping_which_the_bsp_sees_once_it_is_approved(market, way):
    for name, technology in (("Falls", "hydro"), ("Rapids", "hydro"), ("Ridge", "wind")):
        market.unit(name, "mfrr_up", technology=technology)
    market.send(way, None, PROPOSALS, "new", market.alfa, first_day=TODAY)
    [row] = market.read(None, "proposals").json()["results"]
    proposal = Proposal.objects.get(pk=row["id"])
    assert market.page("Alfa", proposal.get_absolute_url()).status_code == 404
    assert market.read("Alfa", "proposals").json()["results"] == []
    assert market.page("Alfa", reverse("resources:structure")).context["proposal"] is None
    history = AuditEntry.objects.visible_to(market.actor("Alfa"))
    assert not history.filter(action__startswith="structure")
    assert market.offerable_mw("mfrr_up") == 0

    market.send(way, None, PROPOSALS, "approve", proposal, first_day=TODAY)
    assert market.groups() == {HYDRO: ["Falls", "Rapids"], "NO1 Wind 1": ["Ridge"]}
    assert market.page("Alfa", proposal.get_absolute_url()).status_code == 200
    assert len(market.told("Alfa", "structure")) == 1
    assert market.offerable_mw("mfrr_up") == 30


def test_the_bsp_builds_nothing_and_staff_do_not_return_their_own_draft(market):
    with refused("RES-4", match="The TSO assigns"):
        market.do(drafting.start_proposal, "Alfa", party_id=market.alfa.pk, first_day=TODAY)
    with pytest.raises(Conflict, match="own draft"):
        market.do(assigning.return_proposal, proposal_id=market.draft("Alfa")[1].pk, reason="No")


@pytest.mark.rule("RES-4")
def test_storage_and_bottlenecks_are_waived_with_a_reason_and_nothing_else_is(market):
    market.unit("Falls", "mfrr_up")
    cell, far = market.unit("Cell", "mfrr_up", technology="battery"), market.unit("Far", "mfrr_up")
    ridge = market.unit("Ridge", "mfrr_up", technology="wind")
    market.do(register.set_grid_section, resource_id=far.pk, grid_section="North")
    proposal = place(market, market.draft("Alfa")[1], market.unit("Weir", "mfrr_up"), "River")
    with refused("RES-4", match="technologies"):
        place(market, proposal, ridge, "River", waiver_reason="Please")
    for resource in (cell, far):
        with refused("RES-4", "waiver_reason"):
            place(market, proposal, resource, "River")
        place(market, proposal, resource, "River", waiver_reason=f"{resource} is small")
    approve(market, proposal)
    assert market.groups()["River"] == ["Cell", "Far", "Weir"]
    [layer] = market.read("Alfa", "structure").json()["results"]
    waivers = {"storage": "Cell is small", "bottleneck": "Far is small"}
    assert (layer["groups"][-1]["waivers"], layer["groups"][-1]["breaches"]) == (waivers, [])
    assert (
        AuditEntry.objects.filter(action="structure.waived", party_id=market.alfa.pk).count() == 2
    )


def test_a_waiver_lapses_with_its_cause(market):
    market.unit("Falls", "mfrr_up")
    cell, other = (market.unit(name, "mfrr_up", technology="battery") for name in ("Cell", "Other"))
    proposal = place(market, market.draft("Alfa")[1], cell, waiver_reason="At the same dam")
    place(market, proposal, cell, "")
    with refused("RES-4", "waiver_reason"):
        place(market, proposal, other)


@pytest.mark.rule("RES-4")
def test_the_queue_gives_staff_eight_weeks_from_the_application(market):
    falls, rapids = market.unit("Falls"), market.unit("Rapids")
    market.apply(market.unit("Undecided"), "mfrr_up")
    assert not market.cases("structure")
    market.prequalify(falls, "mfrr_up", now=at(days(3)))
    market.prequalify(rapids, "afrr_up", now=at(days(4)))
    [case] = market.cases("structure", days(4))
    assert (case.title, case.deadline) == ("Assign 2 resources to station groups", end_of(days(59)))
    market.structure("Alfa", days(20), now=at(days(4)))
    assert not market.cases("structure", days(4))


def test_a_new_brp_takes_a_resource_out_of_its_group_and_back_to_the_queue(market):
    falls = market.unit("Falls", "mfrr_up")
    market.unit("Rapids", "mfrr_up")
    market.structure("Alfa")
    market.change_brp(falls, "Other", days(10))
    assert [market.offerable_mw("mfrr_up", days(n)) for n in (9, 10)] == [20, 10]
    [case] = market.cases("structure")
    assert market.page(None, case.url).context["form"]["first_day"].value() == days(10)
    market.structure("Alfa", days(10))
    assert market.groups(days(9)) == {HYDRO: ["Falls", "Rapids"]}
    assert market.groups(days(10)) == {HYDRO: ["Rapids"], "NO1 Hydro 2": ["Falls"]}
    assert not market.cases("structure")


def test_a_place_ends_at_a_change_of_brp_that_is_already_known(market):
    market.change_brp(market.unit("Falls", "mfrr_up"), "Other", days(10))
    market.structure("Alfa")
    assert [len(market.groups(days(n))) for n in (9, 10)] == [1, 0]


def test_the_queue_asks_for_no_place_for_a_resource_that_leaves_before_its_approval(market):
    falls = market.unit("Falls", "mfrr_up", terms={"first_day": days(10)})
    market.do(register.retire_resource, "Alfa", resource_id=falls.pk, first_day=days(10))
    assert not market.cases("structure")


def test_a_draft_can_be_approved_after_one_of_its_resources_has_left(market):
    market.unit("Falls", "mfrr_up")
    ridge = market.unit("Ridge", "mfrr_up", technology="wind")
    proposal = market.draft("Alfa")[1]
    market.do(register.retire_resource, "Alfa", resource_id=ridge.pk, first_day=TODAY)
    approve(market, proposal)
    assert market.groups() == {HYDRO: ["Falls"]}


def test_an_old_breach_hides_no_new_one_and_blocks_no_harmless_change(market):
    def change(resource, name, technology):
        same = {"plant": "", "up_w": mw(10), "down_w": mw(10), "reservoir_wh": None}
        about = {"resource_id": resource.pk, "name": name, "technology": technology}
        return market.do(register.change_resource, "Alfa", **about, **same)

    falls, rapids = market.unit("Falls", "mfrr_up"), market.unit("Rapids", "mfrr_up")
    market.structure("Alfa")
    about = {"prequalification_id": rapids.prequalifications.get().pk, "reason": "Failed"}
    market.do(prequalifying.revoke_prequalification, first_day=TODAY, **about)
    with refused("RES-4", match="hydro and wind"):
        change(falls, "Falls", "wind")
    assert change(rapids, "Weir", "hydro").name == "Weir"
