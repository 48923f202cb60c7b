"""Who sees which imported reserve rows."""

import pytest

from tests import bases as b
from tests.market import listed


@pytest.fixture
def reserves(sweden):
    sweden.party("Host", roles=("brp", "bsp"))
    sweden.store(
        sweden.files(
            b.activation("mfrr_up", 5, 61.37, id="A", bsp="123", brp="Host"),
            b.delivery("A", 1, brp="Host"),
            b.activation("mfrr_up", 7, 88.21, id="B", bsp="Älv", brp="Host"),
            b.delivery("B", 2, brp="Host"),
            b.transfer("afrr_up", 3, "123", "Älv"),
        )
    )


def seen(market, party=None, query=""):
    rows = listed(market.api(party), f"reserves/{query}")
    return sorted((row["file"], row["cells"].get("mw") or row["cells"]["mwh"]) for row in rows)


@pytest.mark.rule("PUB-2")
def test_a_provider_sees_its_own_rows_and_its_brp_none_of_them(sweden, reserves):
    transfer = ("transfers", "3.000000")

    assert seen(sweden, "123") == [
        ("activations", "5.000000"),
        ("deliveries", "1.000000"),
        transfer,
    ]
    assert seen(sweden, "Älv") == [
        ("activations", "7.000000"),
        ("deliveries", "2.000000"),
        transfer,
    ]
    assert seen(sweden, "Host") == []
    assert len(seen(sweden)) == 5
    page = sweden.browser("Älv").get("/reserves/").content.decode()
    assert ("88.21 EUR/MWh" in page, "61.37" in page) == (True, False)


def test_the_list_filters_and_leaves_out_what_was_replaced(sweden, reserves):
    sweden.store(sweden.files(b.activation("mfrr_up", 6, 60, id="A", bsp="123", brp="Host")))

    assert seen(sweden, query="?file=activations&search=123") == [("activations", "6.000000")]
    assert len(seen(sweden, query="?day=2026-06-24")) == 5
    assert seen(sweden, query="?day=2026-06-25") == []
