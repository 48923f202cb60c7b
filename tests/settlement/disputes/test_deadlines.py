from datetime import date, datetime

import pytest

from settlement.disputes.deadlines import Topic, deadline
from settlement.periods import to_instant
from settlement.rulebooks import get_rulebook

pytestmark = pytest.mark.rule("RUN-3")


@pytest.mark.parametrize(
    ("key", "topic", "day", "reported_on", "invoiced_on", "expected"),
    [
        # Twelve days that hold the end of summer time.
        ("se-2024", "activation", "2026-10-19", "2026-10-20", None, "2026-11-02T00:00+01:00"),
        ("se-2027", "capacity", "2027-03-19", "2027-03-20", None, "2027-04-02T00:00+02:00"),
        # The invoice's week ends on a day of 23 hours, or in the next year.
        (
            "se-2024",
            "imbalance",
            "2026-03-02",
            "2026-03-15",
            "2026-03-23",
            "2026-03-30T00:00+02:00",
        ),
        (
            "no-2026",
            "imbalance",
            "2026-12-07",
            "2026-12-20",
            "2026-12-28",
            "2027-01-04T00:00+01:00",
        ),
        ("se-2024", "adjustment", "2026-05-04", "2026-05-05", None, None),
        # A Monday has a week, and a Sunday a night.
        ("no-2026", "adjustment", "2026-10-19", "2026-10-20", None, "2026-10-26T14:00+01:00"),
        ("no-2026", "adjustment", "2026-10-25", "2026-10-26", None, "2026-10-26T14:00+01:00"),
        ("dk-2025", "activation", "2026-05-04", "2026-05-05", None, "2026-05-05T16:00+02:00"),
        # Easter.
        ("dk-2025", "activation", "2026-04-01", "2026-04-02", None, "2026-04-07T16:00+02:00"),
    ],
)
def test_each_country_has_its_deadlines(key, topic, day, reported_on, invoiced_on, expected):
    terms = get_rulebook(key).disputes
    found = deadline(
        terms.limits[Topic(topic)],
        day=date.fromisoformat(day),
        reported_on=date.fromisoformat(reported_on),
        invoiced_on=invoiced_on and date.fromisoformat(invoiced_on),
        figures={parameter.name: parameter.default for parameter in terms.parameters},
    )
    assert found == (expected and to_instant(datetime.fromisoformat(expected)))
