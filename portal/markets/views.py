"""Pages on which staff keep their TSO's terms and events."""

from datetime import date
from functools import partial
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.core import audit, clock
from portal.core.access import EVERYONE, STAFF, Actor, Right, page_for
from portal.core.forms import RequiredReasonForm, button_action, form_page, posted, submit
from portal.core.tables import table_page
from portal.markets import events, forms, queries, tables, terms
from portal.markets.calendar import Calendar
from portal.markets.models import Event, ParameterValue, RulebookTerm, Tso


def chosen_day(request: HttpRequest) -> tuple[forms.DayChoice, date]:
    """Return the day in the address, or today, and the form that changes it."""
    today = clock.today()
    form = forms.DayChoice({"day": request.GET.get("day") or request.POST.get("day") or today})
    return form, form.cleaned_data["day"] if form.is_valid() else today


@page_for(STAFF)
def rulebook_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    tso, calendar = Tso.objects.get(pk=actor.tso_id), Calendar(actor.tso_id)
    return table_page(
        request,
        "markets/rulebooks.html",
        tables.RulebookTable(queries.rulebook_terms(calendar)),
        name="rulebooks",
        withdraw_url_name="markets:withdraw_rulebook",
        withdraw_right=Right.ADMINISTER,
        tso=tso,
        today_rulebook=calendar.rulebook(clock.today()),
        history=audit.history_of(actor, tso),
    )


@page_for(STAFF, Right.ADMINISTER)
def change_tso(request: HttpRequest, actor: Actor) -> HttpResponse:
    tso = Tso.objects.get(pk=actor.tso_id)

    def change(**fields: Any) -> tuple[str, str]:
        terms.change_tso(actor=actor, now=clock.now(), **fields)
        return _("The details are saved."), tso.get_absolute_url()

    form = forms.TsoForm(posted(request), initial={"name": tso.name, "first_day": tso.first_day})
    back = tso.get_absolute_url()
    return form_page(
        request, form, change, title=_("The TSO's details"), submit=_("Save"), back=back
    )


@page_for(STAFF, Right.ADMINISTER)
def add_rulebook(request: HttpRequest, actor: Actor) -> HttpResponse:
    back = reverse("markets:rulebooks")

    def add(**fields: Any) -> tuple[str, str]:
        term = terms.add_rulebook(actor=actor, now=clock.now(), **fields)
        return _("Added %(term)s.") % {"term": term}, back

    form = forms.RulebookForm(posted(request), Tso.objects.get(pk=actor.tso_id))
    return form_page(
        request,
        form,
        add,
        title=_("Add a rulebook"),
        lead=_(
            "Where the new rulebook has another currency, or takes its prices from MARI, its days "
            "need their prices imported anew. Those that are stored are kept, but do not count."
        ),
        submit=_("Add"),
        back=back,
    )


def _withdrawal_page(
    request: HttpRequest, form: Any, what: object, back: str, withdraw: Any
) -> HttpResponse:
    def operation(reason: str) -> tuple[str, str]:
        withdraw(reason=reason, now=clock.now())
        return _("Withdrawn: %(what)s.") % {"what": what}, back

    return form_page(
        request,
        form(posted(request)),
        operation,
        title=_("Withdraw"),
        lead=_("%(what)s will no longer count. It stays in the history.") % {"what": what},
        submit=_("Withdraw"),
        back=back,
    )


@page_for(STAFF, Right.ADMINISTER)
def withdraw_rulebook(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    term = get_object_or_404(RulebookTerm.objects.visible_to(actor), pk=pk, withdrawn_at=None)
    withdraw = partial(terms.withdraw_rulebook, actor=actor, term_id=pk)
    return _withdrawal_page(request, forms.ReasonForm, term, reverse("markets:rulebooks"), withdraw)


@page_for(STAFF)
def parameter_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, day = chosen_day(request)
    calendar = Calendar(actor.tso_id)
    return table_page(
        request,
        "markets/parameters.html",
        tables.ParameterTable(calendar.parameters(day)),
        name=f"parameters-{day}",
        filters=form,
        day=day,
        rulebook=calendar.rulebook(day),
        history=audit.history_of(actor, ParameterValue),
    )


@page_for(STAFF)
def parameter_detail(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    books = Tso.objects.get(pk=actor.tso_id).available_rulebooks
    known = [(book, parameter) for book in books if (parameter := book.parameter(name))]
    if not known:
        raise Http404
    rulebook, parameter = known[-1]
    today = clock.today()

    def change(**fields: Any) -> tuple[str, str]:
        value = terms.set_parameter(actor=actor, name=name, now=clock.now(), **fields)
        return _("Saved: %(value)s.") % {"value": value}, request.path

    value = Calendar(actor.tso_id).all_values(today).get(name, parameter.default)
    form = forms.ParameterForm(posted(request), initial={"value": value, "since": today})
    if unit := rulebook.unit(parameter.unit):
        form.fields["value"].label = _("Value (%(unit)s)") % {"unit": unit}
    else:
        form.fields["value"].help_text = _(
            "A share or a factor: 0.15, or 15 %, is fifteen percent."
        )
    if response := submit(request, form, change):
        return response
    values = ParameterValue.objects.visible_to(actor).filter(name=name, withdrawn_at=None)
    return table_page(
        request,
        "markets/parameter.html",
        tables.ParameterValueTable(values),
        name=name,
        withdraw_url_name="markets:withdraw_parameter",
        withdraw_right=Right.ADMINISTER,
        form=form,
        parameter=parameter,
        unit=unit,
    )


@page_for(STAFF)
@require_POST
def confirm_parameter(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    day = chosen_day(request)[1]

    def confirm() -> str:
        value = terms.confirm_parameter(actor=actor, name=name, day=day, now=clock.now())
        return _("Confirmed: %(value)s.") % {"value": value}

    return button_action(request, confirm, f"{reverse('markets:parameters')}?day={day}")


@page_for(STAFF, Right.ADMINISTER)
def withdraw_parameter(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    value = get_object_or_404(ParameterValue.objects.visible_to(actor), pk=pk, withdrawn_at=None)
    withdraw = partial(terms.withdraw_parameter, actor=actor, value_id=pk)
    return _withdrawal_page(request, forms.ReasonForm, value, value.get_absolute_url(), withdraw)


@page_for(EVERYONE)
def event_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = tables.EventFilter(
        request.GET, Event.objects.visible_to(actor).filter(withdrawn_at=None)
    )
    return table_page(
        request,
        "markets/events.html",
        tables.EventTable(found.qs, exclude=() if actor.is_staff else ("buttons",)),
        name="events",
        filters=found.form,
        withdraw_url_name="markets:withdraw_event",
        withdraw_right=Right.TRADE,
        has_events=any(
            book.events for book in Tso.objects.get(pk=actor.tso_id).available_rulebooks
        ),
        history=audit.history_of(actor, Event),
    )


@page_for(STAFF, Right.TRADE)
def record_event(request: HttpRequest, actor: Actor) -> HttpResponse:
    back = reverse("markets:events")

    def record(**fields: Any) -> tuple[str, str]:
        event = events.record_event(actor=actor, now=clock.now(), **fields)
        return _("Recorded: %(event)s.") % {"event": events.describe(event)}, back

    return form_page(
        request,
        forms.EventForm(posted(request), Tso.objects.get(pk=actor.tso_id)),
        record,
        title=_("Record an event"),
        lead=_(
            "An event sets the imbalance price of its periods (PRICE-8), and every party can "
            "see it. A day that is already settled will ask for a new run."
        ),
        submit=_("Record"),
        back=back,
    )


@page_for(STAFF, Right.TRADE)
def withdraw_event(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    event = get_object_or_404(Event.objects.visible_to(actor), pk=pk, withdrawn_at=None)
    withdraw = partial(events.withdraw_event, actor=actor, event_id=pk)
    what, back = events.describe(event), event.get_absolute_url()
    return _withdrawal_page(request, RequiredReasonForm, what, back, withdraw)
