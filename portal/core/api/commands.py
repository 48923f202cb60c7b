"""Commands as endpoints. A request's body goes through the same form as the page's."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core.access import Actor
from portal.core.api.endpoints import Endpoint, refuse_unknown
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import CommandForm, HourlyField, RecordField, RecordsField
from portal.core.forms import DayField, NumberField

F = TypeVar("F", bound=CommandForm)
_LISTED = 20
_ID = serializers.IntegerField(min_value=1, max_value=10**18)
_DECIMAL = {"type": "string", "format": "decimal"}
_TYPES: list[tuple[Any, dict[str, Any]]] = [
    (forms.FileField, {"type": "string", "format": "binary"}),
    (RecordsField, {"type": "array", "items": {"type": "integer"}}),
    (forms.MultipleChoiceField, {"type": "array", "items": {"type": "string"}}),
    ((RecordField, forms.IntegerField), {"type": "integer"}),
    (HourlyField, {"oneOf": [_DECIMAL, {"type": "array", "items": _DECIMAL}]}),
    (forms.BooleanField, {"type": "boolean"}),
    (DayField, {"type": "string", "format": "date"}),
    (NumberField, _DECIMAL),
    (forms.Field, {"type": "string"}),
]


def _field_schema(field: forms.Field) -> dict[str, Any]:
    schema = dict(next(schema for kind, schema in _TYPES if isinstance(field, kind)))
    if values := [str(value) for value, _label in getattr(field, "choices", ()) if value]:
        if schema["type"] == "array":
            schema["items"] = schema["items"] | {"enum": values}
        else:
            schema["enum"] = values
    return schema | {"title": str(field.label), "description": str(field.help_text).strip()}


def request_schema(command: Command) -> dict[str, Any]:
    fields = command.form.base_fields
    properties = {name: _field_schema(field) for name, field in fields.items()}
    if isinstance(command.about, Subject):
        properties = {command.about.argument: {"type": "integer"}} | properties
    schema = {
        "type": "object",
        "description": command.form.__doc__ if command.form is not CommandForm else None,
        "properties": properties,
    }
    has_file = any(isinstance(field, forms.FileField) for field in fields.values())
    schema = {key: value for key, value in schema.items() if value is not None}
    return {"multipart/form-data" if has_file else "application/json": schema}


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        raise ValueError(_("Give a single value."))
    if isinstance(value, bool | UploadedFile):
        raise ValueError(_("Give a text or a number."))
    return "" if value is None else str(value)


def _form_value(field: forms.Field, value: Any) -> Any:
    if isinstance(field, forms.MultipleChoiceField):
        values = value if isinstance(value, list | tuple) else [value]
        return [_text(one) for one in values if one not in (None, "")]
    if isinstance(field, HourlyField) and isinstance(value, list):
        if any(len(_text(one).replace(";", " ").split()) != 1 for one in value):
            raise ValueError(_("Give one figure for each hour, and 0 for none."))
        return " ".join(map(_text, value))
    if isinstance(field, forms.BooleanField):
        try:
            return value not in (None, "") and serializers.BooleanField().to_internal_value(value)
        except serializers.ValidationError as error:
            raise ValueError(_("Give true or false.")) from error
    if isinstance(field, forms.FileField):
        if value in (None, "") or isinstance(value, UploadedFile):
            return None
        raise ValueError(_("Send one file, as a part of a multipart/form-data body."))
    return _text(value)


def _sent(body: Any, name: str) -> Any:
    values = body.getlist(name) if hasattr(body, "getlist") else [body[name]]
    return values[0] if len(values) == 1 else values


def _form_data(blank: CommandForm, body: Any) -> dict[str, Any]:
    """What is left out takes the value that the page would show."""
    data, errors = {}, {}
    for name, field in blank.fields.items():
        value = _sent(body, name) if name in body else blank[name].value()
        try:
            data[name] = _form_value(field, value)
        except ValueError as error:
            errors[name] = str(error)
    if errors:
        raise serializers.ValidationError(errors)
    return data


def _messages(form: forms.BaseForm, name: str) -> list[str]:
    """A program cannot see the choices that the page shows."""
    texts = [*map(str, form.errors[name])]
    if form.has_error(name, "invalid_choice"):
        choices = getattr(form.fields[name], "choices", ())
        if 0 < len(values := [str(value) for value, _label in choices if value]) <= _LISTED:
            texts[0] += " " + _("Use one of: %(values)s.") % {"values": ", ".join(values)}
    return texts


def require_valid(form: forms.BaseForm) -> None:
    if not form.is_valid():
        raise serializers.ValidationError(
            {"" if k == NON_FIELD_ERRORS else k: _messages(form, k) for k in form.errors}
        )


def read_form(
    kind: type[F], actor: Actor, body: Any, files: Any = None, record: Any = None, *also: str
) -> F:
    """Return the valid form of a request's body, which may `also` hold these names."""
    blank = kind(None, None, actor=actor, record=record)
    refuse_unknown((n for n in body if n not in kind.base_fields), [*also, *blank.fields])
    is_implied = actor.party_id and "party_id" in kind.base_fields.keys() - blank.fields.keys()
    if is_implied and str(body.get("party_id") or actor.party_id) != str(actor.party_id):
        # A provider that takes the wrong client's token must not act for that client unawares.
        text = _("The token acts for %(name)s alone.") % {"name": actor.organisation}
        raise serializers.ValidationError({"party_id": text})
    require_valid(form := kind(_form_data(blank, body), files, actor=actor, record=record))
    return form


class CommandEndpoint(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Lists and gives records, and takes each of its `commands` as a POST."""

    commands: ClassVar[Commands]
    row_serializer: ClassVar[Any] = None
    """For the list, where the record's own serializer would take a query a row."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.model = cls.commands.own.model
        for command in cls.commands.commands:
            if command.in_api:
                method = "create" if command.name == NEW else f"do_{command.name}"
                setattr(cls, method, _method(cls, command, method))

    def get_serializer_class(self) -> Any:
        return (self.action == "list" and self.row_serializer) or self.serializer_class

    def _subject_id(self, command: Command, pk: str | None) -> int | None:
        if not isinstance(command.about, Subject):
            return int(pk) if pk else None
        name = command.about.argument
        own = self.actor.party_id if name == "party_id" else None
        body: Any = self.request.data
        try:
            return int(_ID.run_validation(body.get(name, own)))
        except serializers.ValidationError as error:
            raise serializers.ValidationError({name: _("Give the record's id.")}) from error

    def carry_out(self, command: Command, pk: str | None) -> Response:
        command.access.require(self.actor)
        record = self.commands.find(command, self.actor, self._subject_id(command, pk))
        about = [command.about.argument] if isinstance(command.about, Subject) else []
        body, files = self.request.data, self.request.FILES
        form = read_form(command.form, self.actor, body, files, record, *about)
        result = self.commands.carry_out(command, form)
        status = 201 if command.name == NEW else 200
        if isinstance(result, list):
            found = self.records().filter(pk__in=[one.pk for one in result])
            return Response({"results": self.get_serializer(found, many=True).data}, status)
        # Fetched again, for what the list adds to each record. It may no longer be the actor's.
        shown = self.records().filter(pk=result.pk).first()
        return self.one(shown, status) if shown else Response(status=204)


def _method(endpoint: type[CommandEndpoint], command: Command, name: str) -> Callable[..., Any]:
    def method(self: CommandEndpoint, request: Request, pk: str | None = None) -> Response:
        return self.carry_out(command, pk)

    method.__name__ = name
    answer: Any = endpoint.serializer_class
    if getattr(command.operation.__annotations__["return"], "__origin__", None) is list:
        title = f"{answer.__name__.removesuffix('Serializer')}{command.name.title()}Results"
        answer = type(title, (serializers.Serializer,), {"results": answer(many=True)})
    access = command.access
    rights = " or, for staff, ".join(f"`{r}`" for r in (access.right, access.staff_right) if r)
    described = extend_schema(
        summary=str(command.label),
        description=f"{command.lead} Needs the right {rights}.".strip(),
        request=request_schema(command),
        responses={201 if command.name == NEW else 200: answer},
        filters=False,
    )
    if command.name != NEW:
        routed = action(
            detail=command.is_about_own,
            methods=["post"],
            url_path=command.name.replace("_", "-"),
            url_name=command.name,
        )
        return described(routed(method))
    return described(method)
