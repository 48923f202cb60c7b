"""Commands as pages."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ObjectDoesNotExist
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext as _

from portal.core.access import Actor, page_for
from portal.core.commands.declaring import Command, Commands
from portal.core.forms import form_page, posted
from portal.core.refusals import Refused

_NAMED = 10


def _url_of(record: Any) -> str:
    return getattr(record, "get_absolute_url", str)()


def _view(commands: Commands, command: Command) -> Any:
    @page_for(command.access.roles)
    def view(request: HttpRequest, actor: Actor, pk: int | None = None) -> HttpResponse:
        try:
            record = commands.find(command, actor, pk)
        except ObjectDoesNotExist:
            raise Http404 from None
        listing = reverse(commands.route)
        back = _url_of(record) or listing
        form = command.form(posted(request), request.FILES or None, actor=actor, record=record)
        if command.takes_query and not form.is_bound:
            form.initial.update({k: v for k, v in request.GET.items() if k in form.fields})

        def carry_out(**_fields: Any) -> tuple[str, str]:
            try:
                result = commands.carry_out(command, form)
            except ObjectDoesNotExist:
                raise Http404 from None
            if command.leads_to_result:
                result, *others = result or [None]
                if others := [str(one) for one in others if _url_of(one) != _url_of(result)]:
                    text = _("It also concerns: %(names)s.")
                    messages.info(request, text % {"names": "; ".join(others[:_NAMED])})
            url = _url_of(result) if not command.returns_to_list else ""
            stays = command.is_about_own or command.returns_to_subject
            return str(command.done), url or (back if stays else listing)

        if not command.needs_page and form.is_valid():
            try:
                receipt, back = carry_out()
            except Refused as refusal:
                messages.error(request, str(refusal))
            else:
                messages.success(request, receipt)
            return redirect(back)
        return form_page(
            request,
            form,
            carry_out,
            template=command.template,
            title=command.label,
            submit=command.label,
            lead=command.lead,
            record=record,
            back=back,
            is_destructive=command.tone == "danger",
            consequences=lambda: list(command.consequences(actor, record)),
        )

    vars(view).update(command=command, commands=commands)
    return view


def command_routes(*sets: Commands) -> list[URLPattern]:
    found = []
    for commands in sets:
        folder = commands.prefix.replace("_", "-")
        for command in commands.commands:
            verb = command.name.replace("_", "-")
            if command.is_about_own:
                route = f"{folder}/<id:pk>/{verb}/"
            else:
                route = f"{folder}/{verb}/{'<id:pk>/' if command.about else ''}"
            name = f"{commands.prefix}_{command.name}"
            found.append(path(route, _view(commands, command), name=name))
    return found
