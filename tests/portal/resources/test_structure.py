"""Swedish objects: the BSP proposes, and staff approve."""

import pytest
from django.urls import reverse

from portal.core.refusals import Conflict
from portal.resources import assigning, drafting, register
from portal.resources.commands.structure import PROPOSALS
from portal.resources.models import Group, Proposal
from tests.entry import TODAY, days, mw
from tests.portal.resources.approved import ApprovedMarket, both_ways, multiply, refused

OUTDATED = "structure.outdated"


@pytest.fixture
def market():
    return ApprovedMarket("se-2024")


def place(market, proposal, group, *resources, layer="fcr"):
    about = {"layer": layer, "group": group, "resource_ids": [r.pk for r in resources]}
    return market.do(drafting.place_resources, "Alfa", proposal_id=proposal.pk, **about)


def proposed(market, first_day=TODAY, **groups):
    proposal = market.draft("Alfa", first_day)[1]
    for name, resources in groups.items():
        place(market, proposal, name, *resources)
    return market.do(drafting.submit_proposal, "Alfa", proposal_id=proposal.pk)


def approve(market, proposal, **more):
    given = {"proposal_id": proposal.pk, "first_day": proposal.first_day} | more
    return market.do(assigning.approve_proposal, **given)


@both_ways
def test_a_structure_is_built_returned_approved_from_a_day_and_revoked(market, way):
    def send(who, name, /, **fields):
        market.send(way, who, PROPOSALS, name, Proposal.objects.first() or market.alfa, **fields)

    falls, rapids = market.unit("Falls", "fcr_n"), market.unit("Rapids", "fcr_n", brp="Other")
    send("Alfa", "new", first_day=TODAY)
    send("Alfa", "place", layer="fcr", resource_ids=[falls.pk, rapids.pk], group="Rivr")
    send("Alfa", "rename", group="fcr:Rivr", name="River")
    send("Alfa", "take_out", layer="fcr", resource_ids=[rapids.pk])
    send("Alfa", "submit")
    assert len(market.cases("structure")) == 1
    send(None, "return", reason="Rapids is missing")
    assert not market.cases("structure")
    send("Alfa", "suggest")
    send("Alfa", "move", first_day=days(2))
    send("Alfa", "submit")
    send(None, "approve", first_day=days(3), groups=["fcr:River"])
    send(None, "revoke", first_day=days(6), reason="No telemetry")
    river = {"River": ["Falls", "Rapids"]}
    assert [market.groups(days(n)) for n in (2, 3, 5, 6)] == [{}, river, river, {}]
    assert [market.offerable_mw("fcr_n", days(n)) for n in (2, 3, 5, 6)] == [0, 20, 20, 0]
    market.structure("Alfa", days(6))
    assert market.offerable_mw("fcr_n", days(6)) == 20


@both_ways
def test_one_proposal_is_open_at_a_time_until_it_is_withdrawn(market, way):
    falls = market.unit("Falls", "fcr_n")
    proposal = proposed(market, A=[falls])
    with pytest.raises(Conflict, match="still open"):
        market.draft("Alfa")
    with pytest.raises(Conflict, match="cannot be changed"):
        place(market, proposal, "B", falls)
    market.send(way, "Alfa", PROPOSALS, "withdraw", proposal)
    assert market.draft("Alfa")[1].state == "draft"


@both_ways
def test_several_proposals_are_approved_at_once(market, way):
    market.admit("Beta")
    market.unit("Theirs", "afrr_up", bsp="Beta")
    theirs = market.draft("Beta", days(5))[1]
    for step in (drafting.suggest_places, drafting.submit_proposal):
        market.do(step, "Beta", proposal_id=theirs.pk)
    ids = [proposed(market, A=[market.unit("Falls", "fcr_n")]).pk, theirs.pk]
    market.send(way, None, PROPOSALS, "approve_many", ids=ids, first_day=days(1), last_day=days(8))
    assert [len(market.groups(days(n))) for n in (0, 1, 8, 9)] == [0, 1, 1, 0]
    assert [len(market.groups(days(n), "Beta")) for n in (4, 5)] == [0, 1]


@pytest.mark.rule("RES-2")
def test_the_bsp_proposes_and_places_only_what_is_prequalified_for_the_layer(market):
    falls = market.unit("Falls", "fcr_n")
    with refused("RES-2", match="The BSP proposes"):
        market.do(drafting.start_proposal, party_id=market.alfa.pk, first_day=TODAY)
    proposal = market.draft("Alfa")[1]
    with refused("RES-2", match="at least one"):
        market.do(drafting.submit_proposal, "Alfa", proposal_id=proposal.pk)
    with refused("RES-2", match="not prequalified for aFRR"):
        place(market, proposal, "A", falls, layer="afrr")
    with refused("RES-2", "layer"):
        place(market, proposal, "A", falls, layer="")
    assert place(market, proposal, "", falls).layout[0]["name"] == "SE1 FCR 1"


@pytest.mark.pitfall("authorise every record that a request names")
def test_another_bsps_unit_cannot_be_placed_or_looked_at(market):
    market.admit("Beta")
    theirs, proposal = market.unit("Theirs", "fcr_n", bsp="Beta"), market.draft("Alfa")[1]
    with refused("RES-2", "resource_ids"):
        place(market, proposal, "A", market.unit("Falls", "fcr_n"), theirs)
    url = reverse("resources:places", args=[proposal.pk, theirs.pk])
    assert market.page("Alfa", url).status_code == 404
    assert Proposal.objects.get().layout == []


@pytest.mark.rule("RES-3")
def test_every_place_is_shown_with_the_rule_that_it_would_break(market):
    proposal = market.draft("Alfa")[1]
    for name, given in {
        "Far": {"zone": "SE2"},
        "Large": {"up_w": mw(50)},
        "Small": {"up_w": mw(50) - 1},
    }.items():
        place(market, proposal, name, market.unit(name, "mfrr_up", **given), layer="mfrr")
    falls = market.unit("Falls", "mfrr_up")
    expected = [("Small", []), ("Far", ["RES-2"]), ("Large", ["RES-3"])]
    page = market.page(
        "Alfa", reverse("resources:places", args=[proposal.pk, falls.pk]), layer="mfrr"
    )
    assert [(p.node.name, [b.rule for b in p.breaches]) for p in page.context["places"]] == expected
    path = f"proposals/{proposal.pk}/places"
    places = market.read("Alfa", path, resource_id=falls.pk, layer="mfrr").json()["results"]
    assert [(p["name"], [b["rule"] for b in p["breaches"]]) for p in places] == expected
    assert "one of these layers" in market.read("Alfa", path, resource_id=falls.pk).text
    with refused("RES-3"):
        place(market, proposal, "Large", falls, layer="mfrr")


def test_a_unit_cannot_grow_out_of_its_object(market):
    falls = market.unit("Falls", "mfrr_up")
    market.unit("Rapids", "mfrr_up")
    market.structure("Alfa")
    same = {"name": "Falls", "technology": "hydro", "plant": "", "down_w": 0, "reservoir_wh": None}
    with refused("RES-3", match="Change the structure first"):
        market.do(register.change_resource, "Alfa", resource_id=falls.pk, up_w=mw(50), **same)


@pytest.mark.rule("RES-2")
def test_mfrr_capacity_needs_no_object_and_other_products_do(market):
    market.unit("Falls", "mfrr_up", "afrr_up")
    assert (market.offerable_mw("mfrr_up"), market.offerable_mw("afrr_up")) == (10, 0)
    assert [todo.title for todo in market.todos(OUTDATED)] == ["Propose your objects"]


def test_what_staff_leave_out_stays_as_it_is(market):
    a, b, c, d = (market.unit(name, "fcr_n") for name in "abcd")
    approve(market, proposed(market, One=[a, b], Two=[c]))
    proposal = proposed(market, days(5), Two=[d], Three=[b])
    for given, field in [
        ({"groups": ["fcr:Three"]}, "reason"),
        ({"groups": [], "reason": "None"}, "groups"),
        ({"groups": ["fcr:Four"]}, "groups"),
        ({"first_day": days(-1)}, "first_day"),
    ]:
        with refused("RES-2", field):
            approve(market, proposal, **given)
    approve(market, proposal, groups=["fcr:Three"], reason="d has no telemetry")
    assert market.groups(days(4)) == {"One": ["a", "b"], "Two": ["c"]}
    assert market.groups(days(5)) == {"One": ["a"], "Three": ["b"], "Two": ["c"]}
    assert market.todos(OUTDATED)[0].consequence.startswith("d is prequalified and has no place")


def test_staff_see_a_proposal_beside_today_and_anyone_the_structure_of_any_day(market):
    falls, rapids = market.unit("Falls", "fcr_n"), market.unit("Rapids", "fcr_n")
    approve(market, proposed(market, River=[falls]))
    proposal = proposed(market, days(5), River=[rapids])
    context = market.page(None, proposal.get_absolute_url()).context
    assert context["tree"][0].branches[0].arrived == {rapids.pk}
    assert [member.name for member in context["before"][0].unplaced] == ["Rapids"]
    approve(market, proposal)
    for day, count in ((days(4), 1), (days(5), 2)):
        [layer] = market.page("Alfa", reverse("resources:structure"), day=day).context["tree"]
        [listed] = market.read(None, "structure", day=day, party_id=market.alfa.pk).json()[
            "results"
        ]
        assert len(layer.branches[0].members) == len(listed["groups"][0]["members"]) == count
    assert Group.objects.count() == 1


def test_an_approved_object_keeps_its_name(market):
    falls, rapids = market.unit("Falls", "fcr_n"), market.unit("Rapids", "fcr_n")
    approve(market, proposed(market, River=[falls]))
    about = {"proposal_id": place(market, market.draft("Alfa")[1], "New", rapids).pk}
    with refused("", "group", "keeps its name"):
        market.do(drafting.rename_group, "Alfa", group="fcr:River", name="Stream", **about)
    with refused("", "name"):
        market.do(drafting.rename_group, "Alfa", group="fcr:New", name="River", **about)


@pytest.mark.rule("RES-2")
def test_a_gain_or_a_loss_calls_for_a_new_proposal_and_a_new_brp_does_not(market):
    falls = market.unit("Falls", "fcr_n")
    market.structure("Alfa")
    market.change_brp(falls, "Other", days(1))
    assert not market.todos(OUTDATED)

    market.unit("Rapids", "fcr_n", terms={"first_day": days(5)})
    assert (
        "Rapids is prequalified and has no place from 30 Jun"
        in market.todos(OUTDATED)[0].consequence
    )
    form = market.page("Alfa", PROPOSALS.url("new", market.alfa)).context["form"]
    assert form["first_day"].value() == days(5)
    market.structure("Alfa", days(5))
    assert not market.todos(OUTDATED)

    market.admit("Beta")
    market.hand_over(falls, "Beta", days(10))
    assert "Propose one from 5 Jul" in market.todos(OUTDATED)[0].consequence
    assert market.groups(days(10)) == {"SE1 FCR 1": ["Rapids"]}
    assert market.groups(days(10), "Beta") == {}
    market.structure("Alfa", days(10))
    assert not market.todos(OUTDATED)


def test_a_bsp_that_lost_its_only_unit_is_not_asked_for_an_empty_proposal(market):
    falls = market.unit("Falls", "fcr_n")
    market.structure("Alfa")
    market.do(register.retire_resource, "Alfa", resource_id=falls.pk, first_day=days(1))
    assert not market.todos(OUTDATED, days(1))


def test_a_proposal_whose_unit_has_left_is_returned_and_sent_again_without_it(market):
    falls, rapids = market.unit("Falls", "fcr_n"), market.unit("Rapids", "fcr_n")
    proposal = proposed(market, River=[falls, rapids])
    market.do(register.retire_resource, "Alfa", resource_id=falls.pk, first_day=TODAY)
    with refused("RES-2", "first_day", "not the BSP's"):
        approve(market, proposal)
    market.do(assigning.return_proposal, proposal_id=proposal.pk, reason="Falls is gone")
    approve(market, market.do(drafting.submit_proposal, "Alfa", proposal_id=proposal.pk))
    assert market.groups() == {"River": ["Rapids"]}


def test_a_large_tree_shows_what_has_changed_first_and_finds_the_rest(market):
    multiply(market.unit("Cell", "fcr_n"), 200)
    market.structure("Alfa")
    proposal = place(market, market.draft("Alfa")[1], "Z", market.unit("Weir", "fcr_n"))
    [layer] = market.page(None, proposal.get_absolute_url()).context["tree"]
    assert layer.title == "FCR objects: 200 of 202 resources"
    shown = [(b.node.name, len(b.members), b.size_w) for b in layer.branches]
    assert shown == [("SE1 FCR 1", 199, mw(2_000)), ("Z", 1, mw(10))]
    for url in (proposal.get_absolute_url(), reverse("resources:structure")):
        context = market.page("Alfa", url, find="cell 99").context
        assert [m.name for b in context["tree"][0].branches for m in b.members] == ["Cell 99"]
        assert context["filters"]["find"].value() == "cell 99"
