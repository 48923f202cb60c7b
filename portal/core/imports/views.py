from collections.abc import Iterable
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.core import audit, clock
from portal.core.access import ALL_ROLES, DATA_PROVIDERS, STAFF_AND_BSPS, Actor, page_for
from portal.core.downloads import download
from portal.core.forms import FilesField, RequiredReasonForm, button_action, form_page, posted
from portal.core.imports import operations
from portal.core.imports.plans import importers
from portal.core.models import Import
from portal.core.polling import progress_fragment
from portal.core.tables import MINOR, MomentColumn, StateColumn, Table, table_page


class ImportTable(Table):
    id = tables.Column(verbose_name=_("No."))
    title = tables.Column(verbose_name=_("Files"), linkify=True)
    state = StateColumn(Import.State.choices, verbose_name=_("State"))
    uploaded_at = MomentColumn(verbose_name=_("Uploaded"), attrs=MINOR)
    uploaded_by = tables.Column(verbose_name=_("By"), attrs=MINOR)


class ImportFilter(django_filters.FilterSet):
    title = django_filters.CharFilter(label=_("File name"), lookup_expr="icontains")
    state = django_filters.ChoiceFilter(label=_("State"), choices=Import.State.choices)


class UploadForm(forms.Form):
    def __init__(self, data: Any, files: Any) -> None:
        super().__init__(data, files)
        # Here, because `files` is also an attribute of every form.
        self.fields["files"] = FilesField(label=_("Files"), allow_empty_file=True)


class ConfirmForm(forms.Form):
    accept = forms.BooleanField(label=_("Yes, this is intended"), required=False)


def named_contents(files: Iterable[UploadedFile[Any]]) -> list[tuple[str, bytes]]:
    return [(file.name or "upload", file.read()) for file in files]


@page_for(STAFF_AND_BSPS | DATA_PROVIDERS)
def import_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = ImportFilter(request.GET, Import.objects.visible_to(actor).defer("preview"))
    kinds = {kind: importer for kind, importer in importers.items() if importer.allows(actor)}
    table = ImportTable(found.qs)
    return table_page(
        request, "core/imports.html", table, name="imports", filters=found.form, kinds=kinds
    )


@page_for(ALL_ROLES)
def new_import(request: HttpRequest, actor: Actor, kind: str) -> HttpResponse:
    if kind not in importers:
        raise Http404
    importers[kind].require(actor)

    def upload(files: list[UploadedFile[Any]]) -> tuple[str, str]:
        created = operations.upload_files(
            actor=actor, kind=kind, files=named_contents(files), now=clock.now()
        )
        return "", created.get_absolute_url()

    return form_page(
        request,
        UploadForm(posted(request), request.FILES or None),
        upload,
        template="core/import_new.html",
        importer=importers[kind],
        limit_mb=settings.KVART_UPLOAD_BYTES // 1_000_000,
    )


@page_for(ALL_ROLES)
def import_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    upload = get_object_or_404(Import.objects.visible_to(actor), pk=pk)
    if fragment := progress_fragment(request, upload):
        return fragment

    def confirm(accept: bool) -> tuple[str, str]:
        operations.confirm_import(actor=actor, import_id=pk, accept=accept, now=clock.now())
        return "", upload.get_absolute_url()

    return form_page(
        request,
        ConfirmForm(posted(request)),
        confirm,
        template="core/import.html",
        upload=upload,
        may_decide=importers[upload.kind].allows(actor),
        originals=upload.files.only("name", "upload_id"),
        history=audit.history_of(actor, upload),
    )


@page_for(ALL_ROLES)
@require_POST
def discard_import(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    upload = get_object_or_404(Import.objects.visible_to(actor), pk=pk)

    def discard() -> str:
        operations.discard_import(actor=actor, import_id=pk, now=clock.now())
        return str(_("The import is discarded. Nothing was stored."))

    return button_action(request, discard, upload.get_absolute_url())


@page_for(ALL_ROLES)
def undo_import(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    upload = get_object_or_404(Import.objects.visible_to(actor), pk=pk)

    def undo(reason: str) -> tuple[str, str]:
        operations.undo_import(actor=actor, import_id=pk, reason=reason, now=clock.now())
        return str(_("The import is undone.")), upload.get_absolute_url()

    return form_page(
        request,
        RequiredReasonForm(posted(request)),
        undo,
        template="core/import_undo.html",
        undoing=importers[upload.kind].undoing,
        upload=upload,
    )


@page_for(ALL_ROLES)
def original_file(request: HttpRequest, actor: Actor, pk: int, file_id: int) -> HttpResponse:
    upload = get_object_or_404(Import.objects.visible_to(actor), pk=pk)
    file = get_object_or_404(upload.files, pk=file_id)
    return download(file.name, bytes(file.content))
