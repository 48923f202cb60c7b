from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.applications import applying, forms, reviewing
from portal.applications.dossier import Dossier, labels
from portal.applications.models import AgreementText, Application
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state, without_button
from portal.core.commands.forms import ReasonForm

State = Application.State


def _is_complete(actor: Actor, application: Application) -> bool:
    is_waiting = application.state == State.SUBMITTED
    return is_waiting and not Dossier(application, clock.now()).unapproved


def _what_is_lacking(actor: Actor, application: Application) -> Iterator[str]:
    for entry in Dossier(application, clock.now()).lacking:
        yield f"{entry.item.label}: {entry.note}"


def _what_is_unchanged(actor: Actor, application: Application) -> Iterator[str]:
    if unchanged := [e for e in Dossier(application, clock.now()).entries if e.asked]:
        text = _("The TSO asked about these, and you have not changed them: %(items)s.")
        yield text % {"items": labels(unchanged)}


APPLICATIONS = Commands(
    "applications:applications",
    Subject(Application, "application_id"),
    Command(
        NEW,
        _("Apply for a role"),
        applying.start_application,
        forms.RoleForm,
        about=None,
        tone="primary",
        done=_("Your draft is saved. You can leave it and come back."),
    ),
    Command(
        "answers",
        _("Save"),
        applying.save_answers,
        forms.AnswersForm,
        offered=without_button,
        done=_("The draft is saved."),
    ),
    Command(
        "submit",
        _("Send the application"),
        applying.submit_application,
        forms.SubmissionForm,
        lead=_("You cannot change it while it is with the TSO."),
        offered=lambda actor, a: a.is_editable and not Dossier(a, clock.now()).faulty,
        consequences=_what_is_unchanged,
        tone="primary",
        done=_("The application is sent."),
    ),
    Command(
        "accept",
        _("Accept the agreement"),
        applying.accept_agreement,
        forms.AcceptanceForm,
        lead=_("Your address, the time and the document's fingerprint are recorded."),
        offered=in_state(State.APPROVED),
        template="applications/accept.html",
        tone="primary",
        done=_("Your acceptance is recorded."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        applying.withdraw_application,
        lead=_("The application is closed. You can begin a new one at any time."),
        offered=lambda actor, application: application.is_open,
        tone="danger",
        done=_("The application is withdrawn."),
    ),
    Command(
        "message",
        _("Send the message"),
        applying.send_message,
        forms.TextForm,
        offered=without_button,
        done=_("The message is sent."),
    ),
    Command(
        "take",
        _("Take the case"),
        reviewing.take_application,
        offered=lambda actor, a: a.state == State.SUBMITTED and a.taken_by != actor.name,
        done=_("The case is yours."),
    ),
    Command(
        "check",
        _("Save the checks"),
        reviewing.check_items,
        forms.ChecksForm,
        offered=without_button,
        template="applications/check.html",
        done=_("The checks are saved."),
    ),
    Command(
        "note",
        _("Add the note"),
        reviewing.add_note,
        forms.TextForm,
        offered=without_button,
        done=_("The note is saved. The applicant does not see it."),
    ),
    Command(
        "ask",
        _("Ask for more"),
        reviewing.ask_for_more,
        forms.RequestForm,
        lead=_("The applicant can change the application, and your deadlines wait."),
        offered=in_state(State.SUBMITTED),
        consequences=_what_is_lacking,
        done=_("The applicant is asked for more."),
    ),
    Command(
        "approve",
        _("Approve"),
        reviewing.approve_application,
        forms.ApprovalForm,
        lead=_("The applicant gets the decision and the agreement as PDFs."),
        offered=_is_complete,
        tone="primary",
        done=_("The application is approved."),
    ),
    Command(
        "reject",
        _("Reject"),
        reviewing.reject_application,
        ReasonForm,
        lead=_(
            "The applicant gets your reason, and can correct the application and send it again."
        ),
        offered=in_state(State.SUBMITTED, State.RETURNED, State.APPROVED),
        consequences=_what_is_lacking,
        tone="danger",
        done=_("The application is rejected."),
    ),
)

AGREEMENT_TEXTS = Commands(
    "applications:agreement_texts",
    Subject(AgreementText, "text_id"),
    Command(
        NEW,
        _("Publish a new version"),
        reviewing.publish_agreement_text,
        forms.AgreementTextForm,
        about=None,
        lead=_("It goes with every approval from now on. Accepted agreements stay as they are."),
        tone="primary",
        done=_("The text is published."),
    ),
)
