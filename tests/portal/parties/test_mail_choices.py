import pytest
from django.urls import reverse
from rest_framework.test import APIClient

from portal.core import notifications
from portal.core.models import AuditEntry, Notification
from portal.parties.mail import mail_notifications
from portal.parties.mail_topics import TOPICS, choose_mail, mailed_topics, topic_of
from portal.parties.tokens import issue_token
from portal.parties.users import add_user
from tests.market import NOW

PAGE, API = reverse("parties:mail_choices"), "/api/v1/me/mail/"
EVERYTHING = {topic.key: True for topic in TOPICS}
NOTHING_OPTIONAL = {key: key == "security" for key in EVERYTHING}
COLLEAGUE = "colleague@x.example"


@pytest.fixture
def alpha(sweden):
    actor = sweden.actor("Alpha")
    add_user(actor=actor, party_id=actor.party_id, email=COLLEAGUE, now=NOW)
    Notification.objects.all().delete()
    return actor


@pytest.fixture
def mailed(alpha, mailoutbox):
    def send(key):
        mailoutbox.clear()
        about = {"tso_id": alpha.tso_id, "party_id": alpha.party_id}
        notifications.notify(key, "News", url="/x/", at=NOW, **about)
        mail_notifications(NOW)
        return {message.to[0]: message.body for message in mailoutbox}

    return send


def test_no_kind_of_notification_has_two_topics():
    named = [kind for topic in TOPICS for kind in topic.kinds.split()]
    assert len(named) == len(set(named))


def test_a_kind_may_have_another_topic_than_its_first_word():
    keys = ("message:7", "message.rejected:1:2:3", "statement:1:2", "bank.requested:1:2")
    assert [topic_of(key).key for key in keys] == ["cases", "activation", "settlement", "security"]


def test_everything_is_mailed_until_a_user_chooses(alpha, mailed):
    assert mailed_topics(alpha) == EVERYTHING
    assert set(mailed("statement:1")) == {alpha.name, COLLEAGUE}


def test_a_topic_that_is_off_stops_that_mail_to_that_user_alone(alpha, mailed):
    choose_mail(actor=alpha, wanted={"settlement": False}, now=NOW)
    assert set(mailed("statement:1")) == {COLLEAGUE}
    assert notifications.unread(alpha).count() == 1
    assert set(mailed("invoice.issued:1")) == {alpha.name, COLLEAGUE}


def test_turning_a_topic_on_again_brings_no_old_mail(alpha, mailed, mailoutbox):
    choose_mail(actor=alpha, wanted={"settlement": False}, now=NOW)
    mailed("statement:1")
    choose_mail(actor=alpha, wanted={"settlement": True}, now=NOW)
    assert set(mailed("statement:2")) == {alpha.name, COLLEAGUE}
    assert len(mailoutbox) == 2


@pytest.mark.parametrize("key", ["bank.requested:1", "user.added:1", "unheard_of:1"])
def test_security_and_what_has_no_topic_are_always_mailed(alpha, mailed, key):
    choose_mail(actor=alpha, wanted=NOTHING_OPTIONAL, now=NOW)
    assert "always sent" in mailed(key)[alpha.name]


def test_each_mail_says_where_to_choose(alpha, mailed, mailoutbox, client, settings):
    assert "“Settlement”" in mailed("statement:1")[COLLEAGUE]
    client.post(reverse("account_reset_password"), {"email": COLLEAGUE})
    assert [m.body.endswith(f"{settings.KVART_URL}{PAGE}\n") for m in mailoutbox] == [True] * 3


def test_the_page_saves_what_is_ticked_and_the_history_shows_it(sweden, alpha):
    browser = sweden.browser("Alpha")
    assert "are saved" in browser.post(PAGE, {"money": "on"}, follow=True).text
    assert mailed_topics(alpha) == NOTHING_OPTIONAL | {"money": True}
    assert browser.get(PAGE).context["form"].initial == mailed_topics(alpha)
    changes = AuditEntry.objects.get(action="mail.chosen").changes
    assert {"what": "Settlement", "before": "Mailed", "after": "Not mailed"} in changes


@pytest.mark.parametrize("form", ["json", "multipart"])
def test_the_api_changes_only_the_topics_that_it_is_given(sweden, form):
    api = sweden.api("Alpha")
    api.put(API, {"money": False}, format=form)
    answer = api.put(API, {"auctions": False}, format=form).json()
    assert answer == api.get(API).json() == EVERYTHING | {"money": False, "auctions": False}


@pytest.mark.parametrize("fault", [{"security": False}, {"invoices": False}, {"cases": "perhaps"}])
def test_a_bad_choice_is_refused_at_its_field_and_changes_nothing(sweden, fault):
    answer = sweden.api("Alpha").put(API, {"money": False} | fault, format="json")
    assert [error["field"] for error in answer.json()["errors"]] == list(fault)
    assert mailed_topics(sweden.actor("Alpha")) == EVERYTHING


def test_a_token_with_fewer_rights_than_its_user_only_reads_the_choices(alpha):
    secret = issue_token(actor=alpha, name="Reader", days=1, rights=["view"], now=NOW)[1]
    api = APIClient(headers={"Authorization": f"Bearer {secret}"})
    assert api.put(API, {"money": False}, format="json").status_code == 403
    assert api.get(API).json() == EVERYTHING
