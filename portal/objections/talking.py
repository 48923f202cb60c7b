"""The thread of an objection or a breach: messages with documents, and the staff's notes."""

from datetime import datetime
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.core import attachments, threads
from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.commands.declaring import Command, Commands, without_button
from portal.core.commands.forms import CommandForm, DocumentField, LinesField
from portal.core.notifications import notify


def attach(document: Document | None, record: Any, actor: Actor, now: datetime) -> None:
    if document:
        about = {"subject": record, "party_id": record.party_id}
        attachments.attach(document, actor=actor, purpose="document", now=now, **about)


def post(text: str, document: Document | None, record: Any, actor: Actor, now: datetime) -> int:
    attach(document, record, actor, now)
    return threads.post(text, actor=actor, subject=record, party_id=record.party_id, now=now).pk


def send(text: str, document: Document | None, record: Any, actor: Actor, now: datetime) -> None:
    notify(
        f"message:{post(text, document, record, actor, now)}",
        _("There is a new message on %(what)s") % {"what": record},
        tso_id=actor.tso_id,
        party_id=record.party_id if actor.is_staff else None,
        url=record.get_absolute_url(),
        at=now,
    )


def note(text: str, record: Any, actor: Actor, now: datetime) -> None:
    about = {"subject": record, "party_id": record.party_id}
    threads.post(text, actor=actor, is_internal=True, now=now, **about)


def document_field(help_text: Any = "") -> DocumentField:
    return DocumentField(label=_("Document"), required=False, help_text=help_text)


class NoteForm(CommandForm):
    text = LinesField(label=_("Text"))


class MessageForm(NoteForm):
    document = document_field()


def thread_commands(send_message: Any, add_note: Any) -> tuple[Command, Command]:
    return (
        Command(
            "messages",
            _("Send a document"),
            send_message,
            MessageForm,
            lead=_("A message, with a document if you have one. Both sides read it."),
            done=_("The message is sent."),
        ),
        Command(
            "notes",
            _("Add the note"),
            add_note,
            NoteForm,
            lead=_("Only staff read it."),
            offered=without_button,
            done=_("The note is added."),
        ),
    )


def thread_context(commands: Commands, actor: Actor, record: Any) -> dict[str, Any]:
    """For `objections/threads.html`."""
    said = list(threads.thread_of(actor, record))
    return {
        "thread": [message for message in said if not message.is_internal],
        "notes": [message for message in said if message.is_internal],
        **{
            f"{name}_url": commands[name].access.allows(actor) and commands.url(name, record)
            for name in ("messages", "notes")
        },
    }
