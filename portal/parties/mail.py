from datetime import datetime
from textwrap import shorten

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.models import Notification
from portal.parties.models import Membership

_MAILS_PER_TICK = 200


def _message(to: str, text: str, path: str) -> EmailMessage:
    # Shortening also folds line breaks, which a header must not hold.
    subject = shorten(f"Kvart: {text}", 120, placeholder="…")
    return EmailMessage(subject, f"{text}\n\n{settings.KVART_URL}{path}\n", to=[to])


def send_invitation(membership: Membership) -> None:
    text = _("You can now work for %(party)s. To choose a password, enter this address here:")
    path = reverse("account_reset_password")
    _message(membership.user.email, text % {"party": membership}, path).send()


def mail_notifications(now: datetime) -> None:
    """Mail each notification to its audience. A failure leaves it for the next tick."""
    for notification in Notification.objects.filter(is_mailed=False).order_by("pk")[
        :_MAILS_PER_TICK
    ]:
        this = Notification.objects.filter(pk=notification.pk)
        # Claimed first and sent outside any transaction: SQLite's one writer must not wait on mail.
        if not this.filter(is_mailed=False).update(is_mailed=True):
            continue
        members = Membership.objects.current().filter(
            tso=notification.tso_id, party=notification.party_id
        )
        mails = [_message(m.user.email, notification.text, notification.url) for m in members]
        try:
            get_connection().send_messages(mails)
        except OSError:
            this.update(is_mailed=False)
            raise
