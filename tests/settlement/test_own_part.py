from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from settlement.basis.read import read_basis
from settlement.basis.write import basis_files
from settlement.engine import settle
from settlement.own_part import own_part
from settlement.reading.sources import Source
from settlement.rulebooks import get_rulebook
from tests import bases as b
from tests.settlement.random_bases import PARTIES, random_basis

pytestmark = pytest.mark.rule("PUB-2")
randoms = st.randoms(use_true_random=True)


def lines_of(party, basis, rulebook):
    return [line for line in settle(basis, rulebook).lines() if line.party == party]


def checked_part(key, basis, party):
    """Return the party's part as it reads back, having checked what it gives and holds."""
    rulebook = get_rulebook(key)
    written = basis_files(own_part(basis, rulebook, party))
    sources = [Source.of_bytes(name, data) for name, data in written.items()]
    part = read_basis(sources, currency=rulebook.currency).basis

    assert lines_of(party, part, rulebook) == lines_of(party, basis, rulebook)
    assert {row.brp for row in part.energy} <= {party}
    assert {row.bsp for row in (*part.activations, *part.buybacks, *part.fcr_plans)} <= {party}
    assert {row.activation for row in part.deliveries} <= {row.id for row in part.activations}
    for row in part.awards:
        assert row.bsp == party or (row.bsp, row.w) == ("(unnamed)", 0)
    for row in part.availability:
        assert row.bsp == party or row.bsp.startswith("(unnamed")
    for row in part.transfers:
        names = (row.from_bsp, row.to_bsp)
        assert party in names or all(name.startswith("(unnamed") for name in names)
    return part


@pytest.mark.parametrize("key", b.RULEBOOKS)
@settings(max_examples=10)
@given(random=randoms)
def test_a_partys_part_gives_its_lines_and_names_nobody_elses_rows(key, random):
    assert checked_part(key, random_basis(random, key, days=1), random.choice(PARTIES)).day_ahead


@pytest.mark.parametrize("key", b.RULEBOOKS)
def test_others_activations_appear_only_as_sums_and_marginal_prices(key):
    others = {"kind": "direct", "bsp": "Secret BSP", "when": b.HOUR}
    basis = b.basis(
        key,
        b.activation("mfrr_up", "7.777776", "61.61", id="secret-1", **others),
        b.activation("mfrr_up", "4.222224", 90, id="secret-2", **others),
        b.activation("mfrr_down", "3.131313", "23.23", purpose="congestion", brp="X", **others),
        b.award("mfrr_up", 5, auction="special", price="77.77", bsp="Secret BSP"),
        b.energy("production", 8, b.HOUR),
    )

    part = checked_part(key, basis, b.BRP)

    text = b"".join(basis_files(part).values()).decode().lower()
    secrets = ("secret", "7.777776", "1.944444", "61.61", "23.23", "3.131313", "77.77")
    assert [secret for secret in secrets if secret in text] == []
    assert len([row for row in part.energy if row.kind == "adjustment"]) == len(
        settle(basis, get_rulebook(key)).prices
    )


def test_others_down_regulation_can_take_a_danish_plan_below_zero():
    basis = b.basis(
        "dk-2020", b.activation("mfrr_down", 9, 20, b.HOUR), b.energy("power_plan", 5, b.QUARTER)
    )

    part = checked_part("dk-2020", basis, b.BRP)

    assert [row.wh for row in part.energy if row.kind == "production_plan"] == [-9_000_000]


def special_purchase(price):
    return b.award("fcr_n", 7, auction="special", price=price, bsp="Other", zone="SE4")


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(
    ("price", "available", "shown"), [(90, 0, [9_000]), (90, 5, []), (20, 0, [])]
)
def test_a_special_purchases_price_is_shown_only_if_it_priced_a_shortfall(price, available, shown):
    basis = b.basis(
        "se-2024",
        b.capacity_price("fcr_n", 20),
        b.award("fcr_n", 5),
        b.available("fcr_n", available),
        special_purchase(price),
    )

    part = checked_part("se-2024", basis, b.BSP)

    assert [row.price_cents for row in part.awards if row.bsp != b.BSP] == shown


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(("priced", "shown"), [("10:00 10:15", [9_000]), ("10:30 10:45", [])])
def test_the_hours_first_quarter_decides_if_a_special_price_is_needed(priced, shown):
    basis = b.basis(
        "se-2024",
        b.day_ahead(50, priced),
        b.capacity_price("fcr_n", 20),
        b.award("fcr_n", 5),
        b.available("fcr_n", 0, "10:30 10:45"),
        special_purchase(90),
    )

    part = checked_part("se-2024", basis, b.BSP)

    assert [row.price_cents for row in part.awards if row.bsp != b.BSP] == shown


@pytest.mark.rule("CAP-5")
@pytest.mark.parametrize(
    "transfers",
    [
        pytest.param([("A", "B", 6), ("B", "C", 4)], id="onward"),
        pytest.param([("A", "B", 6), ("B", "A", 4)], id="mutual"),
        pytest.param([("A", "C", 1), ("B", "C", 2), ("A", "C", 4)], id="several givers"),
        pytest.param([("A", "C", 0), ("B", "C", 2)], id="zero MW"),
        pytest.param([("A", "A", 3), ("B", "A", 2)], id="to itself"),
        pytest.param([("A", "B", 3), ("B", "C", 5), ("C", "A", 7)], id="in a ring"),
    ],
)
def test_a_giver_sees_no_more_of_a_receiver_than_the_shortfall_it_bears(transfers):
    hours = "10:00 12:00"
    basis = b.basis(
        "no-2026",
        b.day_ahead(50, hours),
        b.capacity_price("mfrr_up", "20.01", hours),
        *(b.award("mfrr_up", 20, hours, bsp=bsp) for bsp in "ABC"),
        *(b.transfer("mfrr_up", mw, giver, receiver, hours) for giver, receiver, mw in transfers),
        *(b.available("mfrr_up", 1, "10:00 10:15", bsp=bsp) for bsp in "ABC"),
        *(b.available("mfrr_up", "20.5", "10:15 10:45", bsp=bsp, cause="grid") for bsp in "ABC"),
    )

    for party in "ABC":
        part = checked_part("no-2026", basis, party)

        for report in part.availability:
            received = [row.w for row in part.transfers if row.to_bsp == report.bsp]
            assert report.bsp == party or report.w < sum(received)


@pytest.mark.rule("CAP-5")
def test_a_receivers_report_outside_the_settled_hours_is_left_out():
    earlier = "09:00 10:00"
    basis = b.basis(
        "no-2026",
        b.transfer("mfrr_up", 5, b.BSP, "Receiver", earlier),
        b.available("mfrr_up", 1, earlier, bsp="Receiver"),
    )

    assert checked_part("no-2026", basis, b.BSP).availability == ()


@pytest.mark.parametrize("key", b.RULEBOOKS)
@settings(max_examples=4)
@given(random=randoms)
def test_the_explanation_of_a_price_names_no_party_and_no_activation(key, random):
    basis = random_basis(random, key, days=1)
    secret = tuple(replace(row, id=f"secret-{row.id}") for row in basis.activations)
    result = settle(replace(basis, activations=secret, deliveries=()), get_rulebook(key))

    text = " ".join(price.why for price in result.prices.values())
    assert [name for name in ("secret", *PARTIES) if name in text] == []
