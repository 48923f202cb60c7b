from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.codes import Product
from settlement.entry.offerable import Approval, Cap, ZoneVolumes
from settlement.entry.terms import CapKind
from settlement.periods import HOUR_S

N, UP, DOWN = FCR = Product.FCR_N, Product.FCR_D_UP, Product.FCR_D_DOWN
STATIC, CENTRAL = CapKind.STATIC, CapKind.CENTRAL_B
FIGURES = {"fcr_n_margin": Fraction(34, 100), "fcr_d_margin": Fraction(20, 100)}


def mw(figure):
    return round(figure * 1_000_000)


def approval(product, max_mw, number=1, *, up=None, down=None, caps=(), **more):
    return Approval(
        resource_id=number,
        name=f"Unit {number}",
        product=product,
        max_w=mw(max_mw),
        up_w=mw(max_mw if up is None else up),
        down_w=mw(max_mw if down is None else down),
        capped_as=frozenset(caps),
        **more,
    )


def battery(size_mw, products=FCR, number=1):
    return [approval(product, size_mw, number, keeps_margin=True) for product in products]


def volumes(*approvals, caps=None, owed=None):
    """`caps` gives the cap and the national total on FCR-D up, and `owed` MW by hour number."""
    return ZoneVolumes(
        approvals,
        caps={(kind, UP): Cap(*map(mw, both)) for kind, both in (caps or {}).items()},
        committed={(p, hour * HOUR_S): mw(figure) for (p, hour), figure in (owed or {}).items()},
        figures=FIGURES,
    )


@pytest.mark.rule("RES-7")
@pytest.mark.parametrize(
    ("product", "up", "down", "watts"),
    [
        (N, 13.4, 13.4, 10_000_000),
        (N, 13.399999, 20, 9_999_999),
        (N, 20, 6.7, 5_000_000),
        (UP, 10, 2, 10_000_000),
        (UP, 10, 1.999999, 9_999_995),
        (UP, 10, 0, 0),
        (DOWN, 1, 10, 5_000_000),
    ],
)
def test_a_reservoir_keeps_its_margin_free(product, up, down, watts):
    limited = approval(product, 10, up=up, down=down, keeps_margin=True)
    assert volumes(limited).watts(product, 0) == watts
    assert volumes(approval(product, 10, up=up, down=down)).watts(product, 0) == mw(10)


@pytest.mark.rule("RES-7")
def test_one_battery_cannot_lend_the_same_margin_to_two_products():
    zone = volumes(*battery(10), owed={(N, 0): 5, (UP, 1): 5, (N, 2): 5, (UP, 2): 3})
    assert [zone.watts(product, 0) for product in FCR] == [7_462_686, mw(3.3), mw(3.3)]
    # 5 MW are left upward and 9 downward.
    assert [zone.watts(product, HOUR_S) for product in FCR] == [3_731_343, mw(10), mw(9)]
    # 0.3 MW are left upward, which is the margin of 1.5 MW downward.
    assert zone.watts(DOWN, 2 * HOUR_S) == mw(1.5)


def test_an_obligation_goes_first_to_resources_without_a_reservoir():
    zone = volumes(*battery(10), approval(N, 4, 2), owed={(N, 0): 4, (N, 1): 5})
    assert [zone.watts(UP, hour * HOUR_S) for hour in (0, 1)] == [mw(10), mw(8.66)]


def test_a_battery_lends_no_room_to_a_product_that_it_is_not_approved_for():
    zone = volumes(*battery(10, [N, UP]), *battery(100, [DOWN], 2), owed={(N, 0): 5})
    assert (zone.watts(UP, 0), zone.watts(DOWN, 0)) == (mw(3.3), mw(100))


def test_an_idle_battery_adds_only_what_it_is_approved_for():
    idle = approval(UP, 1, 2, up=100, down=100, keeps_margin=True)
    assert volumes(*battery(10), idle, owed={(N, 0): 5}).watts(UP, 0) == mw(4.3)


@pytest.mark.rule("RES-7")
def test_an_older_reservoir_rests_around_the_hours_that_need_it():
    old, hydro = approval(N, 3, recovery_hours=2), approval(N, 5, 2)
    zone = volumes(old, hydro, owed={(N, 3): 5.1, (N, 4): 8, (N, 8): 5, (UP, 8): 9})
    by_hour = [zone.watts(N, hour * HOUR_S) / mw(1) for hour in range(10)]
    assert by_hour == [8, 5, 5, 8, 8, 5, 5, 8, 8, 8]


@pytest.mark.rule("RES-8")
@pytest.mark.parametrize(
    ("cap", "watts"),
    [(30, 10_050_000), (29.999999, 10_000_000), (20, 6_700_000), (19.9, 6_600_000), (0, 0)],
)
def test_above_a_cap_a_volume_shrinks_and_is_rounded_down(cap, watts):
    zone = volumes(approval(UP, 10.05, caps=[STATIC]), approval(UP, 2, 2), caps={STATIC: (cap, 30)})
    assert zone.watts(UP, 0) == watts + mw(2)


def test_a_cap_rounds_the_sum_and_not_each_unit():
    units = [approval(UP, 0.15, number, caps=[STATIC]) for number in range(10)]
    assert volumes(*units, caps={STATIC: (1, 2)}).watts(UP, 0) == mw(0.7)


def test_a_unit_under_both_caps_shrinks_once_by_the_tighter():
    units = approval(UP, 10, caps=[STATIC, CENTRAL]), approval(UP, 10, 2, caps=[STATIC])
    assert volumes(*units, caps={STATIC: (16, 20), CENTRAL: (5, 10)}).watts(UP, 0) == mw(13)


@pytest.mark.parametrize(("cap", "left_mw"), [(8, 5), (4, 4)])
def test_what_the_margin_took_is_not_lost_to_the_cap_again(cap, left_mw):
    limited = approval(UP, 10, down=1, keeps_margin=True, caps=[STATIC])
    assert volumes(limited, caps={STATIC: (cap, 10)}).watts(UP, 0) == mw(left_mw)


_MW = st.integers(0, 2_000).map(lambda hundredths: hundredths / 100)
_APPROVALS = st.builds(
    approval,
    st.sampled_from(FCR),
    _MW,
    st.integers(1, 4),
    up=_MW,
    down=_MW,
    caps=st.sets(st.sampled_from([STATIC, CENTRAL])),
    keeps_margin=st.booleans(),
    recovery_hours=st.integers(0, 2),
    barred=st.sampled_from([None, None, None, ("RES-2", "it is in no object")]),
)


@given(
    approvals=st.lists(
        _APPROVALS, min_size=4, max_size=9, unique_by=lambda a: (a.resource_id, a.product)
    ),
    caps=st.dictionaries(st.sampled_from([STATIC, CENTRAL]), st.tuples(_MW, _MW)),
    owed=st.dictionaries(st.tuples(st.sampled_from(FCR), st.integers(0, 3)), _MW, min_size=3),
)
def test_the_working_adds_up_to_a_figure_between_nothing_and_what_is_approved(
    approvals, caps, owed
):
    zone, idle = volumes(*approvals, caps=caps, owed=owed), volumes(*approvals, caps=caps)
    for product in FCR:
        approved_w = sum(a.max_w for a in approvals if a.product is product and not a.barred)
        for hour in range(0, 4 * HOUR_S, HOUR_S):
            watts = zone.watts(product, hour)
            assert sum(term.watts for term in zone.working(product, hour)) == watts
            assert 0 <= watts <= idle.watts(product, hour) <= approved_w
