import pytest
from django.db import transaction

from portal.core.models import Notification
from portal.core.notifications import inbox, mark_read, notify, unread
from portal.parties.users import add_user
from tests.market import NOW


def tell(market, key, party=None, url="/"):
    party_id = party and market.party(party).pk
    notify(key, key, tso_id=market.tso.pk, party_id=party_id, url=url, at=NOW)


def test_the_same_key_is_told_once_and_only_to_its_audience(sweden):
    tell(sweden, "to Alpha", "Alpha")
    tell(sweden, "to Alpha", "Alpha")
    tell(sweden, "to staff")
    told = [[note.text for note in inbox(sweden.actor(name))] for name in ("Alpha", "Beta", None)]
    assert told == [["to Alpha"], [], ["to staff"]]


def test_nobody_hears_of_a_change_that_was_rolled_back(sweden):
    with pytest.raises(RuntimeError), transaction.atomic():
        tell(sweden, "undone")
        raise RuntimeError
    assert not Notification.objects.exists()


def test_reading_is_per_user_and_per_page(sweden):
    tell(sweden, "first", "Alpha", url="/first/")
    tell(sweden, "second", "Alpha")
    reader = sweden.actor("Alpha")
    colleague = add_user(actor=reader, party_id=reader.party_id, email="b@x.example", now=NOW)
    mark_read(actor=reader, url="/first/")
    assert [note.text for note in unread(reader)] == ["second"]
    assert sweden.api("Alpha").post("/api/v1/notifications/read/").status_code == 204
    assert (unread(reader).count(), unread(colleague.actor("")).count()) == (0, 2)
