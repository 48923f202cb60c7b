"""What the applicant does."""

from collections.abc import Mapping
from datetime import date, datetime

from django.db import transaction
from django.utils.translation import gettext as _

from portal.applications.dossier import BANK_ITEMS, IN_ORDER, Dossier, require_complete
from portal.applications.identity import release_identity
from portal.applications.models import CLOSED, Application
from portal.core import attachments, audit, threads
from portal.core.access import COMPANIES, EVERYONE, PARTIES, Actor, Right
from portal.core.attachments import Document
from portal.core.clock import day_of, end_of
from portal.core.dated import ONE_DAY
from portal.core.notifications import notify
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from portal.parties.agreements import begin_agreement
from portal.parties.bank import open_first_account
from portal.parties.models import DETAILS, Membership, Party, User
from portal.parties.operations import sign_up_company
from settlement.entry.items import Kind, read_answer

State = Application.State
SERVICE_PROVIDER = "service_provider"
_applies = operation(COMPANIES, Right.ADMINISTER)


@transaction.atomic
def register_company(
    *, user: User, tso_id: int, name: str, purpose: str, now: datetime
) -> tuple[Membership, Application | None]:
    """`purpose` is the role to apply for, or that of a service provider, who need not apply."""
    is_provider = purpose == SERVICE_PROVIDER
    membership = sign_up_company(
        user=user, tso_id=tso_id, name=name, is_service_provider=is_provider, now=now
    )
    if is_provider:
        return membership, None
    return membership, start_application(actor=membership.actor("Portal"), role=purpose, now=now)


def _known_answers(party: Party, actor: Actor) -> dict[str, str]:
    """Nothing is asked twice that the same administrator has told this or another TSO."""
    own = Membership.objects.current().filter(user=actor.user_id, party__likeness=party.likeness)
    administered = [m.party_id for m in own if Right.ADMINISTER in m.granted]
    earlier = Application.objects.filter(party__in=administered).exclude(answers={}).first()
    told = earlier.answers if earlier else {}
    answers = {key: told[key] for key in (*DETAILS, *BANK_ITEMS) if key in told}
    answers |= {key: value for key in DETAILS if (value := getattr(party, key))}
    return {"country": party.tso.country} | answers


@_applies
def start_application(*, actor: Actor, role: str, now: datetime) -> Application:
    party = Party.objects.visible_to(actor).get()
    if role not in PARTIES:
        raise Refused("", _("Choose BSP or BRP."), field="role")
    if party.applications.filter(role=role).exclude(state__in=CLOSED).exists():
        raise Refused("", _("You already have an open application for this role."), field="role")
    if party.agreements.filter(role=role, last_day=None).exists():
        raise Refused("", _("You already have an agreement for this role."), field="role")
    application = party.applications.create(
        tso_id=party.tso_id, role=role, answers=_known_answers(party, actor), created_at=now
    )
    summary = _("Began the %(what)s") % {"what": application}
    audit.record("application.started", summary, actor=actor, subject=application, at=now)
    return application


def _editable(actor: Actor, application_id: int) -> Application:
    application = Application.objects.visible_to(actor).get(pk=application_id)
    if not application.is_editable:
        message = _("The application cannot be changed now. Its state is: %(state)s.")
        raise Conflict(message % {"state": application.get_state_display()})
    return application


@_applies
def save_answers(
    *,
    actor: Actor,
    application_id: int,
    answers: Mapping[str, str],
    documents: Mapping[str, Document] | None = None,
    dates: Mapping[str, date] | None = None,
    now: datetime,
) -> Application:
    """Keep answers, right or wrong, new documents, and new dates of those that are there."""
    application = _editable(actor, application_id)
    dossier, documents, dates = Dossier(application, now), documents or {}, dates or {}
    items = {item.key: item for item in dossier.items}
    for key in (*answers, *documents, *dates):
        if key not in items or (items[key].kind is Kind.DOCUMENT) == (key in answers):
            raise Refused("", _("This application does not ask for that."), field=key)

    changes: dict[str, tuple[object, object]] = {}
    for key, answer in answers.items():
        changes[key] = (application.answers.get(key, ""), answer)
    application.answers |= answers
    for key, dated in dates.items():
        if key not in documents and (stored := dossier.documents.get(key)):
            attachments.check_date(dated, now, field=f"{key}_dated")
            changes[key] = (stored.dated, dated)
            stored.dated = dated
            stored.save(update_fields=["dated"])
    for key, document in documents.items():
        old = dossier.documents.get(key)
        attachments.current(application).filter(purpose=key).update(replaced_at=now)
        new = attachments.attach(
            document,
            actor=actor,
            subject=application,
            party_id=application.party_id,
            purpose=key,
            now=now,
        )
        changes[key] = (old, new)

    changes = {key: pair for key, pair in changes.items() if pair[0] != pair[1]}
    for key in changes:
        # Staff's verdict was on the old answer.
        application.checks.pop(key, None)
        application.asked.pop(key, None)
    application.save()
    if changes and application.state != State.DRAFT:
        audit.record(
            "application.changed",
            _("Changed the application"),
            actor=actor,
            subject=application,
            at=now,
            changes={items[key].label: pair for key, pair in changes.items()},
        )
    return application


@_applies
def submit_application(
    *, actor: Actor, application_id: int, message: str = "", now: datetime
) -> Application:
    application = _editable(actor, application_id)
    dossier = Dossier(application, now)
    require_complete(dossier)
    application.answers = {
        entry.item.key: read_answer(entry.item, entry.answer, application.answers)
        for entry in dossier.entries
        if entry.item.kind is not Kind.DOCUMENT
    }
    if application.state != State.RETURNED:
        application.received_at = now
    application.checks = {k: v for k, v in application.checks.items() if v[0] == IN_ORDER}
    application.state, application.submitted_at = State.SUBMITTED, now
    application.asked, application.reason, application.decided_at = {}, "", None
    # QUAL-4 counts from the receipt of a complete application, which each sending may be.
    gaps_due_at = end_of(dossier.calendar.days_after(day_of(now), "gaps_days"))
    application.decision_due_at = end_of(dossier.calendar.days_after(day_of(now), "decision_days"))
    application.due_at = application.gaps_due_at = min(gaps_due_at, application.decision_due_at)
    application.save()
    if message:
        threads.post(
            message, actor=actor, subject=application, party_id=application.party_id, now=now
        )
    summary = _("Sent the %(what)s") % {"what": application}
    audit.announce(
        "application.submitted", summary, actor=actor, subject=application, at=now, to=[None]
    )
    return application


@_applies
def withdraw_application(*, actor: Actor, application_id: int, now: datetime) -> Application:
    application = Application.objects.visible_to(actor).get(pk=application_id)
    if not application.is_open:
        raise Conflict(_("The application is already closed."))
    release_identity(application, actor=actor, now=now)
    application.state, application.due_at = State.WITHDRAWN, None
    application.asked, application.reason = {}, ""
    application.save()
    audit.announce(
        "application.withdrawn",
        _("Withdrew the %(what)s") % {"what": application},
        actor=actor,
        subject=application,
        at=now,
        to=[None] if application.submitted_at else [],
    )
    return application


@_applies
def accept_agreement(
    *, actor: Actor, application_id: int, accept: bool, now: datetime
) -> Application:
    application = Application.objects.visible_to(actor).get(pk=application_id)
    if application.state != State.APPROVED:
        raise Conflict(_("Only an approved application has an agreement to accept."))
    if not accept:
        raise Refused("", _("Confirm that you accept the agreement."), field="accept")
    party, answers = application.party, application.answers
    lasting = party.agreements.filter(role=application.role).during(day_of(now))
    ends = lasting.values_list("last_day", flat=True)
    planned = date.fromisoformat(answers["first_day"])
    first_day = max(planned, day_of(now), *(end + ONE_DAY for end in ends if end))
    reference = str(application.agreement_text)
    begin_agreement(
        party, application.role, first_day=first_day, reference=reference, actor=actor, now=now
    )
    # Not at the approval: until now a wrong account can be put right by sending anew.
    if Dossier(application, now).names_account:
        open_first_account(party, iban=answers["iban"], bic=answers["bic"], actor=actor, now=now)
    else:
        application.answers = {key: answers[key] for key in answers if key not in BANK_ITEMS}
    application.state = State.ACCEPTED
    application.save()
    agreement = attachments.current(application).get(purpose="agreement")
    summary = _("Accepted the %(text)s, as the file with SHA-256 %(digest)s")
    summary %= {"text": reference, "digest": agreement.content_id}
    audit.record("application.accepted", summary, actor=actor, subject=application, at=now)
    return application


@operation(EVERYONE, Right.ADMINISTER, staff=Right.RESOURCES)
def send_message(*, actor: Actor, application_id: int, text: str, now: datetime) -> Application:
    application = Application.objects.visible_to(actor).get(pk=application_id)
    party_id = application.party_id
    message = threads.post(text, actor=actor, subject=application, party_id=party_id, now=now)
    notify(
        f"message:{message.pk}",
        _("There is a new message on the %(what)s") % {"what": application},
        tso_id=actor.tso_id,
        party_id=party_id if actor.is_staff else None,
        url=application.get_absolute_url(),
        at=now,
    )
    return application
