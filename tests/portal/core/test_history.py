import pytest

from portal.core import audit
from portal.core.models import AuditEntry
from portal.parties.models import Party
from portal.parties.operations import change_roles
from tests.market import NOW


def test_an_entry_says_who_changed_what_for_whom_and_through_what(sweden):
    party = sweden.party("Alpha")
    sweden.api().put(f"/api/v1/parties/{party.pk}/roles/", {"roles": ["bsp"]}, format="json")
    entry = audit.history_of(sweden.actor("Alpha"), party)[0]
    assert (entry.actor_name, entry.acted_for) == (sweden.staff.name, sweden.tso.name)
    assert "Test" in entry.via
    assert [(change["before"], change["after"]) for change in entry.changes] == [("BRP", "BSP")]


def test_a_change_whose_entry_cannot_be_written_is_undone(sweden, monkeypatch):
    monkeypatch.setattr(AuditEntry, "save", lambda *arguments, **options: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sweden.party("Alpha")
    assert not Party.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_an_entry_cannot_be_written_outside_a_transaction(sweden):
    with pytest.raises(AssertionError, match="with the change"):
        audit.record("x", "x", actor=sweden.staff, subject=sweden.tso, at=NOW)


def test_saving_without_a_change_leaves_no_entry(sweden):
    party = sweden.party("Alpha")
    change_roles(actor=sweden.staff, party_id=party.pk, roles=["brp"], now=NOW)
    assert [entry.action for entry in audit.history_of(sweden.staff, party)] == ["party.registered"]
