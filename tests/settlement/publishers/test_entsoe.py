import pytest

from settlement.reading.sources import Limits
from tests.settlement.publishers.layouts import a44, series
from tests.settlement.reading.samples import MIDNIGHT, fault, read, warned

HOURLY = series([(1, 50)], resolution="PT60M")


def quarters(reading):
    """The first hour's prices in cents, quarter by quarter."""
    rows = reading.basis.day_ahead
    return [
        [row.price_cents for row in rows if row.start <= quarter < row.end]
        for quarter in range(MIDNIGHT, MIDNIGHT + 4500, 900)
    ]


@pytest.mark.pitfall("a repeated price is left out")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_under_a03_a_price_holds_to_the_next_point_or_the_periods_end(encoding):
    reading = read(a44(series([(3, 0), (1, "-1.500")])).encode(encoding), "any")
    assert quarters(reading) == [[-150], [-150], [0], [0], []]


@pytest.mark.pitfall("a repeated price is left out")
def test_under_a01_a_missing_position_is_refused():
    assert "Position 2 of" in fault(a44(series([(1, 1), (3, 1), (4, 1)], curve="A01")))


@pytest.mark.pitfall("a missing price stays missing")
def test_nothing_is_filled_in_before_the_first_point_or_kept_past_the_period():
    reading = read(a44(series([(2, 1), (5, 2)])))
    assert quarters(reading) == [[], [100], [100], [100], []]
    assert len(reading.warnings) == 2


@pytest.mark.pitfall("hours turn to quarters")
def test_the_finer_resolution_counts_where_it_has_a_price():
    reading = read(a44(HOURLY, series([(3, 1)])))
    assert quarters(reading) == [[5000], [5000], [100], [100], []]
    assert "finer resolution" in warned(reading)


def test_sequence_one_counts_before_resolution():
    assert quarters(read(a44(series([(1, 1)], sequence=2), HOURLY))) == [[5000]] * 4 + [[]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (a44(series([(1, 1), (1, 2)])), "another price"),
        (a44(series([(1, "")])), "not a number"),
        (a44(series([("x", 1)])), "not a position"),
        (a44(series([(1, 1)], currency="SEK")), "EUR/MWh"),
        (a44(series([(1, 1)], resolution="P1D")), "resolution"),
        (a44(HOURLY)[:-9], "not well formed"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + a44(HOURLY), "DOCTYPE"),
        (a44("<a>" * 50 + "</a>" * 50), "limit of 50 levels"),
    ],
)
def test_a_faulty_document_is_refused(content, cause):
    assert cause in fault(content, "prices.xml")


@pytest.mark.parametrize("limits", [Limits(xml_bytes=900), Limits(xml_series=1)])
def test_the_limits_are_settings(limits):
    assert "passes the limit" in fault(a44(HOURLY, HOURLY), "prices.xml", limits=limits)


def test_another_publication_is_not_used():
    assert read(a44(HOURLY).replace("A44", "A25")).files[0].read_as == "Not used"
