"""What staff do with an application, and the agreement texts that they offer."""

from collections.abc import Mapping
from datetime import datetime

from django.utils.translation import gettext as _

from portal.applications import papers
from portal.applications.dossier import IN_ORDER, LACKING, Dossier, labels, require_complete
from portal.applications.identity import register_identity, release_identity
from portal.applications.models import AgreementText, Application
from portal.core import attachments, audit, threads
from portal.core.access import PARTIES, STAFF, Actor, Right
from portal.core.formatting import deadline_label
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from settlement.periods import has_passed

State = Application.State
_reviews = operation(STAFF, Right.RESOURCES)


def _waiting(actor: Actor, application_id: int, *also: str) -> Application:
    application = Application.objects.visible_to(actor).get(pk=application_id)
    if application.state not in (State.SUBMITTED, *also):
        message = _("The application is not waiting for you. Its state is: %(state)s.")
        raise Conflict(message % {"state": application.get_state_display()})
    application.taken_by = application.taken_by or actor.name
    return application


@_reviews
def take_application(*, actor: Actor, application_id: int, now: datetime) -> Application:
    application = _waiting(actor, application_id, State.RETURNED)
    application.taken_by = actor.name
    application.save()
    summary = _("Took the %(what)s") % {"what": application}
    audit.record("application.taken", summary, actor=actor, subject=application, at=now)
    return application


@_reviews
def check_items(
    *, actor: Actor, application_id: int, checks: Mapping[str, tuple[str, str]], now: datetime
) -> Application:
    """Save verdicts with their notes, by item. An empty verdict takes one back."""
    application = _waiting(actor, application_id)
    keys = {entry.item.key for entry in Dossier(application, now).entries}
    for key, (verdict, note) in checks.items():
        if key not in keys or verdict not in ("", IN_ORDER, LACKING):
            raise Refused("", _("The application has no such item or verdict."), field=key)
        if verdict == LACKING and not note:
            raise Refused("QUAL-4", _("Say what is missing."), field=f"{key}_note")
        application.checks[key] = [verdict, note if verdict == LACKING else ""]
    is_complete = not Dossier(application, now).unapproved
    application.due_at = application.decision_due_at if is_complete else application.gaps_due_at
    application.save()
    summary = _("Checked items of the %(what)s") % {"what": application}
    audit.record("application.checked", summary, actor=actor, subject=application, at=now)
    return application


@_reviews
def add_note(*, actor: Actor, application_id: int, text: str, now: datetime) -> Application:
    application = Application.objects.visible_to(actor).get(pk=application_id)
    party_id = application.party_id
    threads.post(
        text, actor=actor, subject=application, party_id=party_id, is_internal=True, now=now
    )
    return application


def _answer(
    application: Application,
    state: str,
    summary: str,
    reason: str,
    *,
    due_at: datetime | None,
    actor: Actor,
    now: datetime,
) -> None:
    """A late answer is still given, and the history says that it was late (QUAL-4)."""
    summary %= {"what": application}
    if application.state == State.SUBMITTED and due_at and has_passed(due_at, arrived=now):
        late = _("%(summary)s, after the deadline of %(due)s (QUAL-4)")
        summary = late % {"summary": summary, "due": deadline_label(due_at)}
    lacking = {entry.item.key: entry.note for entry in Dossier(application, now).lacking}
    application.state, application.reason, application.due_at = state, reason, None
    application.asked = lacking
    application.save()
    audit.announce(
        f"application.{state}",
        audit.with_reason(summary, reason),
        actor=actor,
        subject=application,
        at=now,
        party_id=application.party_id,
        to=[application.party_id],
    )


@_reviews
def ask_for_more(
    *, actor: Actor, application_id: int, reason: str = "", now: datetime
) -> Application:
    application = _waiting(actor, application_id)
    if not reason and not Dossier(application, now).lacking:
        message = _("Name what is missing: mark an item as lacking, or write it here.")
        raise Refused("QUAL-4", message, field="reason")
    summary, due_at = _("More is needed for the %(what)s"), application.gaps_due_at
    _answer(application, State.RETURNED, summary, reason, due_at=due_at, actor=actor, now=now)
    return application


def _decide(application: Application, state: str, reason: str, actor: Actor, now: datetime) -> None:
    is_approved = state == State.APPROVED
    application.decided_at = now
    summary = _("Approved the %(what)s") if is_approved else _("Rejected the %(what)s")
    due_at = application.decision_due_at
    _answer(application, state, summary, reason, due_at=due_at, actor=actor, now=now)
    attachments.current(application).filter(purpose__in=papers.PURPOSES).update(replaced_at=now)
    for purpose, document in papers.of_decision(application, actor, now).items():
        attachments.attach(
            document,
            actor=actor,
            subject=application,
            party_id=application.party_id,
            purpose=purpose,
            now=now,
        )


@_reviews
def approve_application(
    *, actor: Actor, application_id: int, reason: str = "", now: datetime
) -> Application:
    application = _waiting(actor, application_id)
    dossier = Dossier(application, now)
    require_complete(dossier)
    if unapproved := dossier.unapproved:
        message = _("Every item has to be checked and in order first. Not yet: %(items)s.")
        raise Refused(unapproved[0].item.rule, message % {"items": labels(unapproved)})
    if application.party.agreements.filter(role=application.role, last_day=None).exists():
        raise Refused("", _("The company already has an agreement for this role."))
    texts = AgreementText.objects.visible_to(actor).filter(role=application.role)
    if (text := texts.first()) is None:
        message = _("There is no agreement text for this role. An administrator publishes it.")
        raise Refused("", message)
    register_identity(application, actor=actor, now=now)
    application.agreement_text = text
    _decide(application, State.APPROVED, reason, actor, now)
    return application


@_reviews
def reject_application(
    *, actor: Actor, application_id: int, reason: str, now: datetime
) -> Application:
    """Also one whose applicant never answers, or never accepts the agreement."""
    application = _waiting(actor, application_id, State.RETURNED, State.APPROVED)
    if not reason:
        raise Refused("QUAL-4", _("Give the reason for the rejection."), field="reason")
    release_identity(application, actor=actor, now=now)
    _decide(application, State.REJECTED, reason, actor, now)
    return application


@operation(STAFF, Right.ADMINISTER)
def publish_agreement_text(*, actor: Actor, role: str, text: str, now: datetime) -> AgreementText:
    if role not in PARTIES:
        raise Refused("", _("Choose BSP or BRP."), field="role")
    published = AgreementText.objects.create(
        tso_id=actor.tso_id,
        role=role,
        version=AgreementText.objects.visible_to(actor).filter(role=role).count() + 1,
        text=text,
        published_by=actor.name,
        published_at=now,
    )
    summary = _("Published the %(text)s") % {"text": published}
    audit.record("agreement_text.published", summary, actor=actor, subject=published, at=now)
    return published
