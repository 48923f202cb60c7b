"""Invitations and notifications by mail."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from smtplib import SMTPDataError, SMTPRecipientsRefused
from textwrap import shorten

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.core.mail import EmailMessage
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import presence
from portal.core.models import Notification
from portal.parties.mail_topics import SECURITY, Topic, topic_of
from portal.parties.models import Membership, User

logger = logging.getLogger(__name__)

_NOTIFICATIONS_PER_TICK = 200
_FIRST_LASTING_SMTP_CODE = 500


def footer(topic: Topic | None = SECURITY) -> str:
    """Why the mail came, and where to change that."""
    if topic is None or topic is SECURITY:
        text = _("This mail is always sent. Choose which others you get: %(url)s")
    else:
        text = _("You get mail about “%(topic)s”. Change that here: %(url)s")
    url = settings.KVART_URL + reverse("parties:mail_choices")
    return "\n-- \n" + text % {"topic": topic and topic.label, "url": url} + "\n"


def _message(
    to: str, text: str, path: str, advice: str = "", topic: Topic | None = SECURITY
) -> EmailMessage:
    # Shortening also folds line breaks, which a header must not hold.
    subject = shorten(f"Kvart: {text}", 120, placeholder="…")
    body = f"{text}\n\n{advice}{settings.KVART_URL}{path}\n{footer(topic)}"
    return EmailMessage(subject, body, to=[to])


def password_path(user: User) -> str:
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return reverse("account_reset_password_from_key", kwargs=key)


def send_invitation(membership: Membership) -> None:
    user = membership.user
    text = _("You can now sign in for %(party)s.") % {"party": membership.workplace}
    path, advice = reverse("account_login"), ""
    if not user.has_usable_password():
        path = password_path(user)
        advice = _("Choose your password here. After three days, use “Forgot your password?”.")
    _message(user.email, text, path, f"{advice}\n" if advice else "").send()


def tell_user(user: User, text: str) -> None:
    _message(user.email, text, reverse("account_login")).send()


def mail_notifications(now: datetime) -> None:
    """Mail each notification to its audience. What could not go is left for the next tick."""
    waiting, done = Notification.objects.filter(is_mailed=False), 0
    for pk in list(waiting.order_by("pk").values_list("pk", flat=True)):
        with _claimed(pk) as is_mine:
            if is_mine:
                done += _mail(Notification.objects.get(pk=pk))
        if done == _NOTIFICATIONS_PER_TICK:
            return


@contextmanager
def _claimed(notification_id: int) -> Iterator[bool]:
    """Outside any transaction, since SQLite's one writer must not wait on mail."""
    waiting = Notification.objects.filter(pk=notification_id, is_mailed=False)
    if presence.is_known():
        # This claim ends with its worker, so a crash may repeat a mail but loses none.
        with presence.alone_at(Notification, notification_id) as is_alone:
            yield is_alone and waiting.exists()
    else:
        yield bool(waiting.update(is_mailed=True))


def _mail(notification: Notification) -> bool:
    """Return whether nobody is left to mail it to."""
    audience = Membership.objects.current().filter(
        tso=notification.tso_id, party=notification.party_id
    )
    if (topic := topic_of(notification.key)) and topic is not SECURITY:
        audience = audience.exclude(user__muted_topics__topic=topic.key)
    users = [member.user for member in audience.exclude(user__in=notification.mailed_to)]
    try:
        for user in users:
            if _deliver(_message(user.email, notification.text, notification.url, topic=topic)):
                notification.mailed_to.append(user.pk)
    finally:
        is_mailed = all(user.pk in notification.mailed_to for user in users)
        Notification.objects.filter(pk=notification.pk).update(
            is_mailed=is_mailed, mailed_to=notification.mailed_to
        )
    return is_mailed


def _deliver(message: EmailMessage) -> bool:
    """Return False if this mail is to be tried again. A server that is down raises."""
    try:
        message.send()
    except (SMTPRecipientsRefused, SMTPDataError, ValueError) as error:
        logger.warning("No mail went to %s: %s", message.to[0], error)
        return not _is_temporary(error)
    return True


def _is_temporary(error: Exception) -> bool:
    if isinstance(error, SMTPRecipientsRefused):
        return all(code < _FIRST_LASTING_SMTP_CODE for code, _text in error.recipients.values())
    return isinstance(error, SMTPDataError) and error.smtp_code < _FIRST_LASTING_SMTP_CODE
