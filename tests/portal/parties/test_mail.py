from concurrent.futures import ThreadPoolExecutor
from smtplib import SMTPDataError, SMTPRecipientsRefused, SMTPServerDisconnected

import pytest
from django.core.mail.backends.locmem import EmailBackend
from django.db import OperationalError, connection

from portal.core.models import Notification
from portal.core.notifications import notify
from portal.parties import mail
from portal.parties.mail import mail_notifications
from portal.parties.users import add_user, remove_user
from tests.market import NOW
from tests.services import wait_until

A, B, C = "a@x.example", "b@x.example", "c@x.example"


@pytest.fixture
def members(sweden):
    party_id = sweden.party("Alpha").pk
    added = [add_user(actor=sweden.staff, party_id=party_id, email=e, now=NOW) for e in (A, B, C)]
    Notification.objects.all().delete()
    return added


@pytest.fixture
def tell(members):
    ids = {"tso_id": members[0].tso_id, "party_id": members[0].party_id}
    return lambda text: notify(text[:100], text, url="/x/", at=NOW, **ids)


@pytest.fixture
def failing(monkeypatch):
    """Maps an address to the error with which the mail server answers it."""
    errors, send = {}, EmailBackend.send_messages

    def send_messages(backend, messages):
        for message in messages:
            if error := errors.get(message.to[0]):
                raise error
            send(backend, [message])
        return len(messages)

    monkeypatch.setattr(EmailBackend, "send_messages", send_messages)
    return errors


def sent(mailoutbox):
    return [(message.body.split()[0], *message.to) for message in mailoutbox]


def test_a_notification_is_mailed_once_to_each_current_member(
    sweden, members, tell, mailoutbox, settings
):
    sweden.membership("Beta")
    remove_user(actor=sweden.staff, membership_id=members[1].pk, now=NOW)
    tell("one")
    mail_notifications(NOW)
    mail_notifications(NOW)
    assert sent(mailoutbox) == [("Ended", A), ("Ended", C), ("one", A), ("one", C)]
    assert f"{settings.KVART_URL}/x/" in mailoutbox[-1].body


@pytest.mark.parametrize(
    "error",
    [SMTPRecipientsRefused({B: (550, b"Unknown")}), SMTPDataError(554, b"No"), ValueError("Bad")],
)
def test_a_bad_address_neither_blocks_nor_repeats_the_rest(tell, failing, mailoutbox, error):
    failing[B] = error
    tell("one")
    tell("two")
    mail_notifications(NOW)
    failing.clear()
    mail_notifications(NOW)
    assert sent(mailoutbox) == [("one", A), ("one", C), ("two", A), ("two", C)]


def test_an_address_that_is_put_off_gets_its_mail_later_and_holds_up_nobody(
    tell, failing, mailoutbox, monkeypatch
):
    monkeypatch.setattr(mail, "_NOTIFICATIONS_PER_TICK", 1)
    failing[B] = SMTPRecipientsRefused({B: (450, b"Try later")})
    tell("one")
    tell("two")
    mail_notifications(NOW)
    assert len(mailoutbox) == 4
    failing.clear()
    mail_notifications(NOW)
    mail_notifications(NOW)
    assert sent(mailoutbox)[4:] == [("one", B), ("two", B)]


def test_after_an_outage_mailing_goes_on_where_it_stopped(tell, failing, mailoutbox):
    failing[B] = SMTPServerDisconnected()
    tell("one")
    with pytest.raises(SMTPServerDisconnected):
        mail_notifications(NOW)
    failing.clear()
    mail_notifications(NOW)
    assert sent(mailoutbox) == [("one", A), ("one", B), ("one", C)]


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_a_notification_is_one_workers_until_that_worker_is_lost(tell, mailoutbox, monkeypatch):
    def another_worker():
        try:
            mail_notifications(NOW)
        finally:
            connection.close()

    def lose_the_worker(notification):
        monkeypatch.setattr(mail, "_mail", usual)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(another_worker).result()
        assert not mailoutbox
        connection.connection.close()
        return False

    usual = mail._mail
    monkeypatch.setattr(mail, "_mail", lose_the_worker)
    mailoutbox.clear()
    tell("one")
    with pytest.raises(OperationalError):
        mail_notifications(NOW)
    connection.close()
    wait_until(lambda: mail_notifications(NOW) or mailoutbox)
    assert sent(mailoutbox) == [("one", A), ("one", B), ("one", C)]


def test_text_cannot_add_a_header_or_markup(tell, mailoutbox):
    tell("<script>\r\nBcc: spy@x.example\n" + "long " * 100)
    mail_notifications(NOW)
    message = mailoutbox[0].message()
    assert (message["Bcc"], message.get_content_type()) == (None, "text/plain")
    assert len(mailoutbox[0].subject) <= 120
