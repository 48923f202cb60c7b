from portal.core import reminders
from portal.core.notifications import inbox
from tests.entry import at, days


def test_both_sides_are_reminded_sixty_and_seven_days_before_an_end(sweden, monkeypatch):
    party = sweden.party("Alpha")
    ending = reminders.Ending(party, "100% of it", days(61), (party.pk,), "/")

    def source(first_day, last_day):
        return [ending] if first_day <= ending.last_day <= last_day else []

    monkeypatch.setattr(reminders, "ending_sources", [source])
    counts = []
    for day in (0, 1, 53, 54, 61, 62):
        reminders.remind_of_endings(at(days(day)))
        counts.append(inbox(sweden.actor("Alpha")).count())
    assert counts == [0, 1, 1, 2, 2, 2]
    assert [inbox(sweden.actor(who)).count() for who in (None, "Beta")] == [2, 0]
