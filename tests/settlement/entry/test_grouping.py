from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.codes import Reserve
from settlement.entry import grouping
from settlement.entry.members import Member, ResourceKind, Technology, Waiver
from settlement.rulebooks import _no_entry, _se_entry

SWEDEN, NORWAY = _se_entry.TERMS, _no_entry.TERMS
MW = 1_000_000


def unit(number=1, technology="hydro", **more):
    given = {"zone": "Z1", "brp": "Balance", "size_w": 10 * MW, "reserves": frozenset(Reserve)}
    return Member(
        id=number, name=f"Unit {number}", technology=Technology(technology), **given | more
    )


def figures(terms):
    return {parameter.name: Fraction(parameter.default) for parameter in terms.parameters}


def breaches(terms, layer, *members, waived=()):
    return grouping.breaches(terms.structure, layer, members, figures(terms), waived)


def suggest(terms, layer, groups, unplaced):
    return grouping.suggest(terms.structure, layer, groups, unplaced, figures(terms))


@pytest.mark.rule("RES-2")
@pytest.mark.parametrize("layer", SWEDEN.structure.layers)
def test_an_object_has_one_zone_and_prequalified_units_but_any_brps(layer):
    assert not breaches(SWEDEN, layer, unit(), unit(2, "battery", brp="Other"))
    [zones] = breaches(SWEDEN, layer, unit(), unit(2, zone="Z2"))
    assert (zones.rule, "Z1 and Z2" in zones.message) == ("RES-2", True)
    [lacking] = breaches(SWEDEN, layer, unit(reserves=frozenset(Reserve) - {layer}))
    assert f"not prequalified for {layer.label}" in lacking.message


@pytest.mark.rule("RES-3")
@pytest.mark.parametrize(
    ("size_w", "plants", "is_lawful"),
    [
        (50 * MW - 1, ("", ""), True),
        (50 * MW, ("", ""), False),
        (50 * MW, ("Falls", ""), False),
        (50 * MW, ("Falls", "Rapids"), False),
        (50 * MW, ("High Falls", "high  falls"), True),
        (250 * MW, ("Falls", "Falls"), True),
        (250 * MW + 1, ("Falls", "Falls"), False),
    ],
)
def test_a_large_unit_shares_an_mfrr_object_only_with_its_plant(size_w, plants, is_lawful):
    large, small = unit(size_w=size_w, plant=plants[0]), unit(2, plant=plants[1])
    rules = [breach.rule for breach in breaches(SWEDEN, Reserve.MFRR, small, large)]
    assert rules == ([] if is_lawful else ["RES-3"])
    assert not breaches(SWEDEN, Reserve.MFRR, large)
    assert not breaches(SWEDEN, Reserve.AFRR, small, large)


@pytest.mark.rule("RES-4")
@pytest.mark.parametrize(
    ("other", "words", "waiver"),
    [
        (unit(2, zone="Z2"), "one zone", None),
        (unit(2, brp="Other"), "BRPs Balance and Other", None),
        (unit(2, reserves=frozenset()), "not prequalified", None),
        (unit(2, "consumption"), "production with consumption", None),
        (unit(2, "wind"), "hydro and wind", None),
        (unit(2, kind=ResourceKind.FLEXIBILITY_GROUP), "flexibility group", None),
        (unit(2, "battery"), "Storage", Waiver.STORAGE),
        (unit(2, grid_section="North"), "North and the main grid", Waiver.BOTTLENECK),
    ],
)
def test_each_condition_of_a_station_group_and_the_two_that_can_be_waived(other, words, waiver):
    assert not breaches(NORWAY, None, unit(), unit(3, size_w=900 * MW))
    [breach] = breaches(NORWAY, None, unit(), other)
    assert (breach.rule, words in breach.message, breach.waiver) == ("RES-4", True, waiver)
    left = breaches(NORWAY, None, unit(), other, waived=list(Waiver))
    assert left == ([] if waiver else [breach])


def test_waived_storage_joins_production_or_consumption_but_not_both():
    battery, load, waived = unit(2, "battery"), unit(3, "consumption"), [Waiver.STORAGE]
    assert not breaches(NORWAY, None, battery, load, waived=waived)
    assert len(breaches(NORWAY, None, battery, load, unit(), waived=waived)) == 1


def test_a_suggestion_gathers_what_is_alike_and_leaves_storage_alone():
    new = [unit(2), unit(3, "wind"), unit(4, "battery"), unit(5, "battery"), unit(6, "wind")]
    groups = suggest(NORWAY, None, [[unit()]], new)
    assert [[member.id for member in group] for group in groups] == [[1, 2], [3, 6], [4], [5]]


def test_a_suggested_group_stops_growing_at_200():
    full = [unit(number) for number in range(201)]
    groups = suggest(SWEDEN, Reserve.FCR, [full], [unit(number) for number in range(300, 501)])
    assert [len(group) for group in groups] == [201, 200, 1]


_MEMBERS = st.lists(
    st.builds(
        unit,
        technology=st.sampled_from(["hydro", "wind", "battery", "consumption"]),
        zone=st.sampled_from(["Z1", "Z1", "Z2"]),
        brp=st.sampled_from(["Balance", "Balance", "Other"]),
        size_w=st.sampled_from([MW, 50 * MW - 1, 50 * MW, 250 * MW, 250 * MW + 1]),
        plant=st.sampled_from(["", "Falls", "Rapids"]),
        kind=st.sampled_from(ResourceKind),
        grid_section=st.sampled_from(["", "", "North"]),
    ),
    min_size=10,
    max_size=40,
)


@pytest.mark.parametrize(
    ("terms", "layer"), [(NORWAY, None), (SWEDEN, Reserve.MFRR), (SWEDEN, Reserve.FCR)]
)
@given(drawn=_MEMBERS)
def test_a_suggestion_is_lawful_and_complete_and_moves_nothing(terms, layer, drawn):
    members = [replace(member, id=number) for number, member in enumerate(drawn)]
    standing = suggest(terms, layer, [], members[::2])
    grown = suggest(terms, layer, standing, members[1::2])
    assert sorted(member.id for group in grown for member in group) == list(range(len(members)))
    assert not [breach for group in grown for breach in breaches(terms, layer, *group)]
    assert all(new[: len(old)] == old for old, new in zip(standing, grown, strict=False))
