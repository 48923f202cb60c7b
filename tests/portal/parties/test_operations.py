import pytest
from django.core.exceptions import PermissionDenied

from portal.core.refusals import Refused
from portal.parties.models import Membership, Party
from portal.parties.operations import add_user, change_roles, register_party, remove_user
from tests.market import NOW, Market


@pytest.mark.parametrize("name", ["växjö  EL", "Va\u0308xjo\u0308 El", " ", "x" * 201, "a\0b"])
def test_a_name_that_is_taken_or_unusable_is_refused(sweden, name):
    sweden.party("Växjö El")
    with pytest.raises(Refused) as refusal:
        register_party(actor=sweden.staff, name=name, roles=["brp"], now=NOW)
    assert refusal.value.field == "name"


def test_two_tsos_may_each_have_a_party_of_a_name(sweden):
    assert sweden.party("Alpha") != Market("no-2026").party("Alpha")


@pytest.mark.parametrize("roles", [[], ["staff"], ["brp", "staff"]])
def test_a_party_is_a_bsp_or_brp_and_never_staff(sweden, roles):
    with pytest.raises(Refused):
        change_roles(actor=sweden.staff, party_id=sweden.party("Alpha").pk, roles=roles, now=NOW)


def test_a_user_is_added_to_a_party_once(sweden):
    member = sweden.membership("Alpha")
    with pytest.raises(Refused):
        add_user(
            actor=sweden.staff, party_id=member.party_id, email=member.user.email.upper(), now=NOW
        )


def test_only_its_own_tsos_staff_add_a_partys_users(sweden):
    fields = {"party_id": sweden.party("Alpha").pk, "email": "a@x.example", "now": NOW}
    with pytest.raises(PermissionDenied):
        add_user(actor=sweden.actor("Alpha"), **fields)
    with pytest.raises(Party.DoesNotExist):
        add_user(actor=Market("no-2026").staff, **fields)


def test_staff_cannot_be_removed_as_a_partys_user(sweden):
    with pytest.raises(Membership.DoesNotExist):
        remove_user(actor=sweden.staff, membership_id=sweden.membership().pk, now=NOW)
