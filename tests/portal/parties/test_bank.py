import pytest

from portal.core.refusals import Conflict, Refused
from portal.parties import bank, todos
from portal.parties.commands import BANK_ACCOUNTS
from portal.parties.mail import mail_notifications
from portal.parties.models import BankAccount
from portal.parties.users import remove_user
from portal.sandbox import papers
from tests.market import NOW
from tests.portal.parties.people import both_ways, invite, through_api, told

OLD, NEW = papers.account("SE", 1111), papers.account("SE", 2222)


@pytest.fixture
def first(sweden):
    """The first user of a company that has an account."""
    bank.open_first_account(sweden.party("Alpha"), actor=sweden.staff, now=NOW, **OLD)
    return sweden.membership("Alpha")


def ask(user):
    return bank.request_bank_change(actor=user.actor(""), now=NOW, **NEW)


def states():
    return list(BankAccount.objects.order_by("pk").values_list("state", flat=True))


def in_the_queue(market):
    return [case.party for case in todos.lone_bank_changes(market.staff, NOW)]


@both_ways
def test_a_change_holds_once_a_second_user_confirms_it(sweden, first, do):
    second = invite(sweden, "Alpha", "b@x.example", ["finance", "administer"])
    assert not do(first, BANK_ACCOUNTS, "new", iban=NEW["iban"].lower(), bic=NEW["bic"])
    change = BankAccount.objects.get(**NEW)
    assert "second user" in do(first, BANK_ACCOUNTS, "confirm", change)[""]
    asked = [len([*todos.bank_changes_to_confirm(u.actor(""), NOW)]) for u in (first, second)]
    assert (states(), asked, in_the_queue(sweden)) == (["active", "waiting"], [0, 1], [])
    assert not do(second, BANK_ACCOUNTS, "confirm", change)
    assert states() == ["replaced", "active"]
    assert "no longer waiting" in do(second, BANK_ACCOUNTS, "stop", change)[""]


def test_every_user_hears_of_a_change_but_no_mail_holds_the_account(sweden, first, mailoutbox):
    invite(sweden, "Alpha", "reader@x.example", ["view"])
    bank.verify_bank_change(actor=sweden.staff, account_id=ask(first).pk, reason="Called", now=NOW)
    mail_notifications(NOW)
    bodies = [message.body for message in mailoutbox if "ending in 2222" in message.body]
    assert len(bodies) == 4 and NEW["iban"] not in "".join(bodies)


@pytest.mark.parametrize(("rights", "seconds_later"), [(["finance"], 1), (["administer"], 0)])
def test_a_user_invited_afterwards_or_without_the_right_is_no_second_user(
    sweden, first, time_machine, rights, seconds_later
):
    change = ask(first)
    time_machine.shift(seconds_later)
    other = invite(sweden, "Alpha", "b@x.example", rights)
    assert not bank.could_confirm(change, [first, other])
    assert in_the_queue(sweden) == ["Alpha"]


def test_a_change_reaches_staff_when_its_second_user_leaves(sweden, first):
    second = invite(sweden, "Alpha", "b@x.example")
    ask(first)
    remove_user(actor=sweden.staff, membership_id=second.pk, now=NOW)
    assert in_the_queue(sweden) == ["Alpha"]


@both_ways
def test_staff_confirm_a_sole_users_change_with_a_reason(sweden, first, do):
    verify = (sweden.membership(), BANK_ACCOUNTS, "verify", ask(first))
    assert [*do(*verify)] == ["reason"]
    assert not do(*verify, reason="Called the switchboard")
    assert (states(), in_the_queue(sweden)) == (["replaced", "active"], [])
    assert told(sweden, "Alpha")[-1].endswith("ending in 2222. Reason: Called the switchboard")


def test_who_asked_cannot_confirm_it_as_staff_either(sweden, first):
    as_staff = invite(sweden, None, first.user.email).actor("")
    with pytest.raises(Refused, match="yourself"):
        bank.verify_bank_change(actor=as_staff, account_id=ask(first).pk, reason="Me", now=NOW)


@both_ways
@pytest.mark.parametrize("party", ["Alpha", None])
def test_a_stopped_change_leaves_the_account_and_makes_room_for_another(sweden, first, do, party):
    change = ask(first)
    with pytest.raises(Conflict):
        ask(first)
    assert not do(sweden.membership(party), BANK_ACCOUNTS, "stop", change)
    ask(first)
    assert states() == ["active", "rejected", "waiting"]


@pytest.mark.parametrize(
    ("given", "field"),
    [(OLD, "iban"), (NEW | {"iban": NEW["iban"][:-1] + "3"}, "iban"), (NEW | {"bic": "X"}, "bic")],
)
def test_a_faulty_or_unchanged_account_is_refused(first, given, field):
    assert [*through_api(first, BANK_ACCOUNTS, "new", **given)] == [field]
    assert states() == ["active"]
