"""The demo sends no mail. It keeps each one, for anyone to read on a page."""

from collections.abc import Sequence

from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend

from portal.core import clock
from portal.sandbox.models import Mail, Sandbox


class InboxBackend(BaseEmailBackend):
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        if not Sandbox.objects.exists():
            # KVART_SANDBOX set by mistake must not publish a real installation's reset links.
            return 0
        Mail.objects.bulk_create(
            Mail(to=address, subject=str(message.subject), body=str(message.body), at=clock.now())
            for message in email_messages
            for address in message.to
        )
        return len(email_messages)
