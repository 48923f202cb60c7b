import pytest

from portal.core.clock import end_of
from portal.core.reminders import remind_of_endings
from portal.resources import limits
from tests.entry import TODAY, at, days
from tests.portal.resources.approved import ApprovedMarket


@pytest.mark.parametrize("what", ["prequalification for", "approval of Structure", "exemption"])
def test_both_sides_are_reminded_once_60_days_ahead_and_once_7_days_ahead(what):
    market, last_day = ApprovedMarket("no-2026"), days(100)
    market.unit("Falls", "mfrr_up", terms={"last_day": last_day if "for" in what else None})
    market.structure("Alfa", last_day=last_day if "of" in what else None)
    if what == "exemption":
        about = {"party_id": market.alfa.pk, "kind": "availability", "reason": "Repairs"}
        market.do(limits.grant_exemption, first_day=TODAY, last_day=last_day, **about)
    for day, count in ((39, 0), (40, 1), (40, 1), (92, 1), (93, 2), (100, 2), (101, 2)):
        remind_of_endings(at(days(day)))
        assert [len(market.told(who, "ending")) for who in ("Alfa", None)] == [count, count]
    assert market.told("Alfa", "ending")[0].startswith(f"Ends after 3 Oct 2026: the {what}")
    assert not market.told("Balance", "ending")


def test_a_renewal_ends_the_to_do_when_sent_and_the_reminders_when_approved():
    market = ApprovedMarket("se-2024")
    falls = market.unit("Falls", "mfrr_up", "mfrr_down", terms={"last_day": days(30)})
    [todo] = market.todos("prequalification.ending")
    assert (todo.title.endswith("and others"), todo.deadline) == (True, end_of(days(30)))
    market.prequalify(falls, "mfrr_up", first_day=days(31))
    market.apply(falls, "mfrr_down", first_day=days(31))
    assert not market.todos("prequalification.ending")
    remind_of_endings(at(TODAY))
    [text] = market.told("Alfa", "ending")
    assert "mFRR down from Falls" in text


def test_a_swedish_structure_that_ends_is_a_to_do_until_the_next_is_approved():
    market = ApprovedMarket("se-2024")
    market.unit("Falls", "fcr_n")
    market.structure("Alfa", last_day=days(30))
    assert [todo.deadline for todo in market.todos("structure.outdated")] == [end_of(days(30))]
    market.structure("Alfa", days(31), now=at(days(1)))
    remind_of_endings(at(days(1)))
    assert (market.todos("structure.outdated", days(1)), market.told("Alfa", "ending")) == ([], [])


def test_a_renewal_that_leaves_a_gap_does_not_end_the_reminders():
    market = ApprovedMarket("se-2024")
    falls = market.unit("Falls", "fcr_n", terms={"last_day": days(30)})
    market.structure("Alfa", last_day=days(30))
    market.prequalify(falls, "fcr_n", first_day=days(32))
    market.structure("Alfa", days(32), now=at(days(1)))
    remind_of_endings(at(days(1)))
    assert len(market.told("Alfa", "ending")) == 2
