from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.applications import applying, papers
from portal.applications.commands import AGREEMENT_TEXTS, APPLICATIONS
from portal.applications.dossier import STEP_LABELS, Dossier
from portal.applications.forms import AnswersForm, ChecksForm, CompanyForm
from portal.applications.models import AgreementText, Application
from portal.applications.progress import status_text
from portal.core import clock, threads
from portal.core.access import COMPANIES, EVERYONE, STAFF, Actor, Right, page_for, personal_page
from portal.core.forms import form_page, posted
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import MINOR, DeadlineColumn, MomentColumn, OwnedFilter, StateColumn, Table
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, User
from portal.parties.sessions import Seat, take_seat
from settlement.entry.items import Step

State = Application.State


def _step_url(application: Application, step: Step) -> str:
    return reverse("applications:step", args=[application.pk, step.value])


@personal_page
def start(request: HttpRequest) -> HttpResponse:
    def register(name: str, tso: Tso, purpose: str) -> tuple[str, str]:
        assert isinstance(request.user, User)
        membership, application = applying.register_company(
            user=request.user, tso_id=tso.pk, name=name, purpose=purpose, now=clock.now()
        )
        take_seat(request, Seat(membership))
        if application:
            return "", _step_url(application, Step.COMPANY)
        receipt = _("The company is registered. Its clients can now delegate to it.")
        return str(receipt), reverse("parties:delegations")

    return form_page(
        request,
        CompanyForm(posted(request)),
        register,
        title=_("Register your company"),
        lead=_(
            "You become its administrator. If it is already in Kvart, ask its administrator to "
            "invite you instead."
        ),
        submit=_("Register and go on"),
    )


class ApplicationTable(Table):
    id = tables.Column(verbose_name=_("Application"), linkify=True, order_by=("role", "id"))
    party = party_column()
    state = StateColumn(State.choices, verbose_name=_("State"))
    submitted_at = MomentColumn(verbose_name=_("Sent"), attrs=MINOR)
    due_at = DeadlineColumn(verbose_name=_("Answer due"), attrs=MINOR)

    def render_id(self, record: Application) -> str:
        return _("%(role)s, no. %(id)d") % {"role": record.role.upper(), "id": record.pk}


class ApplicationFilter(OwnedFilter):
    role = django_filters.ChoiceFilter(label=_("Role"), choices=MARKET_ROLES)
    state = django_filters.ChoiceFilter(label=_("State"), choices=State.choices)


@page_for(EVERYONE)
def application_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ApplicationTable,
        Application.objects.visible_to(actor).select_related("party"),
        filters=ApplicationFilter,
        title=_("Applications"),
        lead=_("To become a balancing service provider (BSP) or balance responsible party (BRP)."),
        empty=_("There is no application yet."),
        buttons=APPLICATIONS.buttons(actor),
    )


def _parts(dossier: Dossier) -> list[dict[str, Any]]:
    return [
        {
            "step": step,
            "label": STEP_LABELS[step],
            "url": _step_url(dossier.application, step),
            "entries": (entries := dossier.of_step(step)),
            "open_count": sum(bool(entry.problem or entry.asked) for entry in entries),
        }
        for step in dossier.steps
    ]


@page_for(EVERYONE)
def application_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    application = get_object_or_404(Application.objects.visible_to(actor), pk=pk)
    dossier, thread = Dossier(application, clock.now()), threads.thread_of(actor, application)
    parts = _parts(dossier)

    def url_if_allowed(name: str) -> str:
        allowed = APPLICATIONS[name].access.allows(actor)
        return APPLICATIONS.url(name, application) if allowed else ""

    is_checking = url_if_allowed("check") and application.state == State.SUBMITTED
    may_edit = bool(url_if_allowed("answers")) and application.is_editable
    return record_page(
        request,
        actor,
        application,
        APPLICATIONS,
        template="applications/application.html",
        facts=[],
        list_title=_("Applications"),
        status=status_text(application),
        parts=parts,
        may_edit=may_edit,
        next_part=next((part for part in parts if part["open_count"]), None) if may_edit else None,
        form=ChecksForm(None, None, actor=actor, record=application) if is_checking else None,
        attachments=[dossier.documents[key] for key in papers.PURPOSES if key in dossier.documents],
        messages_url=url_if_allowed("message"),
        notes_url=url_if_allowed("note"),
        thread=thread.filter(is_internal=False),
        notes=thread.filter(is_internal=True),
    )


@page_for(COMPANIES, Right.ADMINISTER)
def application_step(request: HttpRequest, actor: Actor, pk: int, step: str) -> HttpResponse:
    application = get_object_or_404(Application.objects.visible_to(actor), pk=pk)
    dossier = Dossier(application, clock.now())
    if step not in dossier.steps:
        raise Http404
    if not application.is_editable and request.method != "POST":
        return redirect(application)
    this = Step(step)
    form_class = type("StepForm", (AnswersForm,), {"step": this})
    form = form_class(posted(request), request.FILES or None, actor=actor, record=application)
    for entry in dossier.of_step(this) if not form.is_bound else ():
        # An empty field is no mistake until the applicant has tried to go on.
        is_shown = "checked" in request.GET or entry.answer or entry.document
        # All that can be wrong with a document that is there is its date.
        at_fault = f"{entry.item.key}_dated" if entry.document else entry.item.key
        vars(form.fields[at_fault]).update(problem=entry.problem if is_shown else "")
        vars(form.fields[entry.item.key]).update(
            remark=entry.asked and _("The TSO asks: %(what)s") % {"what": entry.asked},
        )

    def save(**_fields: Any) -> tuple[str, str]:
        saved = Dossier(APPLICATIONS.carry_out(APPLICATIONS["answers"], form), clock.now())
        if "leave" in request.POST:
            return str(_("The draft is saved.")), application.get_absolute_url()
        if any(entry.problem for entry in saved.of_step(this)):
            messages.warning(request, _("Saved. The marked items still need you, now or later."))
            return "", f"{request.path}?checked"
        later = saved.steps[saved.steps.index(this) + 1 :]
        if later and application.state == State.DRAFT:
            return "", _step_url(application, later[0])
        return "", application.get_absolute_url()

    return form_page(
        request,
        form,
        save,
        template="applications/step.html",
        application=application,
        parts=_parts(dossier),
        step=this,
        title=STEP_LABELS[this],
    )


class AgreementTextTable(Table):
    version = tables.Column(verbose_name=_("Text"), linkify=True, order_by=("role", "version"))
    published_at = MomentColumn(verbose_name=_("Published"))
    published_by = tables.Column(verbose_name=_("By"), attrs=MINOR)

    def render_version(self, record: AgreementText) -> str:
        return str(record)


@page_for(STAFF)
def agreement_text_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        AgreementTextTable,
        AgreementText.objects.visible_to(actor).defer("text"),
        title=_("Agreement texts"),
        lead=_("An approval offers the latest version of its role's text."),
        empty=_("None yet. No application can be approved until its role has one."),
        buttons=AGREEMENT_TEXTS.buttons(actor),
    )


@page_for(EVERYONE)
def agreement_text(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    text = get_object_or_404(AgreementText.objects.visible_to(actor), pk=pk)
    return record_page(
        request,
        actor,
        text,
        AGREEMENT_TEXTS,
        template="applications/agreement_text.html",
        facts=[],
        list_title=_("Agreement texts") if actor.is_staff else "",
    )
