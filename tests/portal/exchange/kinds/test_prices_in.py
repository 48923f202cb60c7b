"""Day-ahead prices as an A44 document."""

from portal.core.imports.operations import undo_import
from portal.core.models import Import
from portal.markets.calendar import Calendar
from portal.markets.prices import PriceKey, current_prices
from portal.markets.queries import quarter_values
from tests.market import DAY, NOW, PRICES
from tests.messages import post, send
from tests.portal.public.published import entsoe
from tests.settlement.publishers.layouts import a44, series
from tests.shared_files import shared


def prices(*own, mrid="prices", revision=1):
    numbered = (one.replace("<TimeSeries>", f"\n<TimeSeries><mRID>{n}</mRID>") for n, one in own)
    return a44(
        f"<mRID>{mrid}</mRID><revisionNumber>{revision}</revisionNumber>", *numbered
    ).encode()


def stored(market):
    found = current_prices(Calendar(market.tso.pk), [DAY])
    return quarter_values(found, PriceKey("day_ahead", "price", "SE3"), DAY)[:5]


def test_prices_are_stored_as_an_import_that_a_revision_replaces_and_staff_can_undo(sweden):
    first = post(sweden.api(), prices((1, series([(3, 0), (1, "-1.5")]))))
    assert first.is_accepted and "Quarters added: 4." in first.text, first
    assert stored(sweden) == [-150, -150, 0, 0, None]

    second = send(sweden, None, prices((1, series([(1, 0)])), revision=2))
    assert "Replaced: 2. Unchanged: 2." in second.text
    assert stored(sweden) == [0, 0, 0, 0, None]
    undo_import(actor=sweden.staff, import_id=Import.objects.latest("pk").pk, reason="No", now=NOW)
    assert stored(sweden) == [-150, -150, 0, 0, None]


def test_new_prices_outdate_a_settled_day_and_say_so(sweden, run):
    answer = send(sweden, None, prices((1, series([(1, 31)]))))
    assert "1 settled day will need a new run." in answer.text
    assert sweden.changed_days() == [str(DAY)]


def test_a_bad_series_is_named_and_nothing_is_stored(sweden):
    holed = series([(1, 1), (3, 1), (4, 1)], curve="A01", sequence=2)
    in_kroner = series([(1, 1)], currency="NOK", sequence=3)
    answer = send(
        sweden, None, prices(("good", series([(1, 5)])), ("hole", holed), ("kr", in_kroner))
    )

    assert answer.series.keys() == {"hole", "kr"} and "Position 2" in answer.series["hole"]
    assert stored(sweden) == [None] * 5 and not Import.objects.exists()


def test_only_staff_send_prices(sweden):
    assert send(sweden, "Alpha", prices((1, series([(1, 5)])))).status == 403
    assert stored(sweden) == [None] * 5


def test_entsoes_sample_is_stored_for_an_own_zone_and_refused_for_another(sweden):
    belgian = shared("public/cim/entsoe/BE_60M_15M_mix.xml").read_bytes()
    answer = send(sweden, None, belgian.replace(b"<mRID>", b"<mRID>b", 1))
    assert answer.status == 422 and not Import.objects.exists()
    answer = send(sweden, None, belgian.replace(b"10YBE----------2", b"10Y1001A1001A46L"))
    assert answer.is_accepted, answer


def test_the_prices_that_kvart_publishes_are_read_back_unchanged(sweden, client):
    sweden.store(PRICES)
    answer = send(sweden, None, entsoe(client, "A44").content)
    assert "added: 0. Replaced: 0. Unchanged: 96." in answer.text
