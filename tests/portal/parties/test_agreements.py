import pytest

from portal.core.access import Role
from portal.core.refusals import Conflict, Refused
from portal.parties import agreements, queries
from portal.parties.commands import AGREEMENTS
from portal.parties.models import Agreement
from portal.parties.operations import change_roles
from tests.entry import TODAY, at, days
from tests.market import NOW
from tests.portal.parties.people import both_ways, told


def record(market, first_day=TODAY):
    about = {"party_id": market.party("Alpha").pk, "role": "brp", "reference": "On paper"}
    return agreements.record_agreement(actor=market.staff, first_day=first_day, now=NOW, **about)


def leave(actor, agreement, last_day):
    return agreements.give_notice(
        actor=actor, agreement_id=agreement.pk, last_day=last_day, reason="Sold", now=NOW
    )


def stay(actor, agreement, day=TODAY):
    return agreements.withdraw_notice(actor=actor, agreement_id=agreement.pk, now=at(day))


def is_active(market, day):
    return agreements.active_parties(market.tso.pk, Role.BRP, day).exists()


@both_ways
def test_an_agreement_is_recorded_given_notice_of_and_continued(sweden, do):
    own, given = sweden.membership("Alpha"), {"first_day": TODAY, "reference": "Binder 3"}
    assert not do(sweden.membership(), AGREEMENTS, "new", own.party, role="bsp", **given)
    assert sweden.party("Alpha").roles_label == "BRP, BSP"
    agreement = Agreement.objects.get(**given)
    late = do(own, AGREEMENTS, "leave", agreement, last_day=days(-1), reason="Sold")
    assert "past" in late["last_day"]
    assert not do(own, AGREEMENTS, "leave", agreement, last_day=TODAY, reason="Sold")
    assert Agreement.objects.get().last_day == TODAY
    assert not do(own, AGREEMENTS, "stay", agreement)
    assert Agreement.objects.get().last_day is None
    assert "no notice" in do(own, AGREEMENTS, "stay", agreement)[""]
    assert told(sweden) == told(sweden, "Alpha") and len(told(sweden)) == 3


def test_a_role_is_held_through_its_last_day_and_again_from_a_new_agreement(sweden):
    leave(sweden.staff, record(sweden), days(5))
    with pytest.raises(Refused, match="already holds"):
        record(sweden, days(5))
    record(sweden, days(8))
    assert [is_active(sweden, days(n)) for n in (5, 6, 7, 8)] == [True, False, False, True]


def test_the_state_follows_the_day(sweden):
    agreement = record(sweden, days(1))

    def states(*counts):
        return [queries.agreements(sweden.staff, days(n)).get().state for n in counts]

    assert states(0, 1) == ["future", "active"]
    leave(sweden.staff, agreement, days(5))
    assert states(5, 6) == ["waiting", "ended"]


def test_notice_is_given_once_and_taken_back_until_the_last_day(sweden):
    own = sweden.actor("Alpha")
    agreement = leave(own, record(sweden), days(5))
    with pytest.raises(Conflict):
        leave(own, agreement, days(9))
    with pytest.raises(Conflict):
        stay(own, agreement, days(6))
    assert stay(own, agreement, days(5)).last_day is None


def test_only_the_tso_takes_back_its_own_notice(sweden):
    agreement = leave(sweden.staff, record(sweden), days(5))
    with pytest.raises(Refused, match="only it"):
        stay(sweden.actor("Alpha"), agreement)
    assert AGREEMENTS.url("stay", agreement) not in sweden.browser("Alpha").get("/agreements/").text
    assert stay(sweden.staff, agreement).last_day is None


def test_notice_stays_once_a_later_agreement_follows(sweden):
    agreement = leave(sweden.staff, record(sweden), days(5))
    record(sweden, days(6))
    with pytest.raises(Conflict, match="later agreement"):
        stay(sweden.staff, agreement)


def test_an_agreement_that_is_left_before_it_begins_holds_no_day(sweden):
    leave(sweden.actor("Alpha"), record(sweden, days(9)), TODAY)
    assert not Agreement.objects.during(TODAY).exists()
    assert record(sweden, days(1)).holds_on(days(9))


def test_a_role_that_has_had_an_agreement_is_kept(sweden):
    party_id = leave(sweden.staff, record(sweden), TODAY).party_id
    with pytest.raises(Refused, match="keeps the role"):
        change_roles(actor=sweden.staff, party_id=party_id, roles=["bsp"], now=at(days(9)))
