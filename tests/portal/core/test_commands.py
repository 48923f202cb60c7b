"""A command that has a field of every kind, as the API and the page serve it."""

from datetime import date
from types import SimpleNamespace

import pytest
from django import forms
from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework import serializers
from rest_framework.test import APIRequestFactory, force_authenticate

from portal.core.access import EVERYONE, Right
from portal.core.api.commands import CommandEndpoint
from portal.core.attachments import Document
from portal.core.commands import forms as fields
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.forms import DayField
from portal.core.refusals import Refused
from portal.markets.operating import operation
from portal.parties.commands import BANK_ACCOUNTS, PARTIES
from portal.parties.models import Party
from portal.sandbox import papers


class EveryField(fields.CommandForm):
    name = fields.NameField()
    note = fields.LinesField(required=False, initial="As shown")
    size_mw = fields.MegawattField(required=False, initial=1_500_000)
    price = fields.MoneyField(required=False)
    day = DayField(required=False, initial=date(2026, 6, 24))
    is_urgent = forms.BooleanField(required=False, initial=True)
    parts = fields.RecordsField(required=False, choices=[(1, "a"), (2, "b")], initial=[2])
    report = fields.DocumentField(required=False)
    report_dated = DayField(required=False)

    def clean(self):
        if self.cleaned_data.get("name") == "Contradictory":
            raise forms.ValidationError("These do not go together.")


@pytest.fixture
def api(sweden):
    """`post` sends a body as Alpha, and `given` is what the operation last got."""
    given, party = {}, Subject(Party, "party_id")

    @operation(EVERYONE, Right.TRADE)
    def rename(*, actor, party_id, now, **arguments) -> Party:
        given.update(arguments)
        Party.objects.filter(pk=party_id).update(name=arguments["name"])
        if arguments["name"] == "100% %(x)s":
            raise Refused("RES-1", f"Not {arguments['name']}.", field="name")
        return Party.objects.get(pk=party_id)

    class Things(CommandEndpoint):
        roles = EVERYONE
        commands = Commands(
            "x:things", party, Command(NEW, "New", rename, EveryField, about=party, done="")
        )
        serializer_class = type("S", (serializers.Serializer,), {"name": serializers.CharField()})

    def post(body, format="json"):
        request = APIRequestFactory().post("/api/", {"name": "New"} | body, format=format)
        force_authenticate(request, sweden.membership("Alpha").user, sweden.actor("Alpha"))
        return Things.as_view({"post": "create"})(request)

    return SimpleNamespace(post=post, given=given)


def faulty_fields(response, status=400):
    assert response.status_code == status
    return [error["field"] for error in response.data["errors"]]


def upload():
    return SimpleUploadedFile("r.pdf", b"%PDF")


def test_what_is_left_out_takes_the_value_that_the_page_shows(api):
    response = api.post({})
    assert (response.status_code, response.data) == (201, {"name": "New"})
    assert api.given == {
        "name": "New",
        "note": "As shown",
        "size_w": 1_500_000,
        "price_cents": None,
        "day": date(2026, 6, 24),
        "is_urgent": True,
        "parts": [2],
        "report": None,
    }


def test_null_empties_a_field(api):
    api.post(dict.fromkeys(EveryField.base_fields.keys() - {"name"}))
    assert api.given == {
        "name": "New",
        "note": "",
        "size_w": None,
        "price_cents": None,
        "day": None,
        "is_urgent": False,
        "parts": [],
        "report": None,
    }


@pytest.mark.parametrize(
    ("body", "argument", "value"),
    [
        ({"size_mw": 2}, "size_w", 2_000_000),
        ({"size_mw": 1.234}, "size_w", 1_234_000),
        ({"size_mw": 0}, "size_w", 0),
        ({"price": "2 454,31"}, "price_cents", 245_431),
        ({"is_urgent": "false"}, "is_urgent", False),
        ({"parts": 1}, "parts", [1]),
        ({"parts": []}, "parts", []),
        ({"note": "a\r\nb"}, "note", "a\nb"),
    ],
)
def test_a_value_reaches_the_operation_in_its_unit(api, body, argument, value):
    api.post(body)
    assert api.given[argument] == value


WRONG = {
    "name": [None, "", ["a"], {"a": 1}, True, "a\0b", "x" * 201],
    "size_mw": [True, "many", -1, 10**30, "0.0000001", [1]],
    "price": [0.001, "1 EUR 2"],
    "day": [20260624.5, "2026-02-30", "9999-12-31", False],
    "is_urgent": ["perhaps", 2, [], {}, [True]],
    "parts": [[3], [[1]], {"1": 1}, {}, [True], False, 0],
    "report": ["JVBERg==", {"name": "r.pdf"}],
    "party_id": [None, "one", True, [1], 0, 10**19],
}


@pytest.mark.parametrize("field", WRONG)
def test_a_wrong_value_is_refused_at_its_field(api, field):
    for value in WRONG[field]:
        assert faulty_fields(api.post({field: value})) == [field], value
    assert not api.given


def test_all_fields_of_a_wrong_type_are_named_at_once(api):
    assert faulty_fields(api.post({"name": [], "is_urgent": 7})) == ["name", "is_urgent"]


def test_a_fault_of_the_whole_form_names_no_field(api):
    response = api.post({"name": "Contradictory"})
    assert (faulty_fields(response), response.data["detail"]) == ([""], "These do not go together.")


def test_a_multipart_body_carries_lists_and_a_dated_document(api):
    body = {"parts": [1, 2], "is_urgent": "false", "report": upload(), "report_dated": "2026-06-01"}
    api.post(body, "multipart")
    assert (api.given["parts"], api.given["is_urgent"]) == ([1, 2], False)
    assert api.given["report"] == Document("r.pdf", b"%PDF", date(2026, 6, 1))


def test_a_multipart_body_loses_nothing_in_silence(api):
    for body in [{"name": ["a", "b"]}, {"name": upload()}, {"report": [upload(), upload()]}]:
        assert faulty_fields(api.post(body, "multipart")) == [*body]


def test_a_record_of_another_company_is_not_found(sweden, api):
    assert api.post({"party_id": sweden.party("Beta").pk}).status_code == 404


def test_a_refusal_undoes_what_the_operation_wrote(api):
    response = api.post({"name": "100% %(x)s"})
    assert (faulty_fields(response, 422), response.data["rule"]) == (["name"], "RES-1")
    assert Party.objects.get().name == "Alpha"


def test_a_command_without_a_form_acts_on_a_post_and_never_on_a_get(sweden):
    sweden.api("Alpha").post("/api/v1/bank-accounts/", papers.account("SE", 1))
    accounts, browser = sweden.party("Alpha").bank_accounts, sweden.browser("Alpha")
    url = BANK_ACCOUNTS.url("stop", accounts.get())
    assert (browser.get(url).status_code, accounts.get().state) == (200, "waiting")
    assert "The change is off." in browser.post(url, follow=True).text
    assert "no longer waiting" in browser.post(url, follow=True).text


def test_a_page_tells_a_missing_role_before_a_missing_record(sweden):
    url = PARTIES.url("identity", Party(pk=999_999))
    assert [sweden.browser(who).get(url).status_code for who in ("Alpha", None)] == [403, 404]


def test_a_misspelt_field_is_refused_and_does_not_take_its_default(api):
    response = api.post({"dya": "2027-03-01"})
    assert (faulty_fields(response), api.given) == (["dya"], {})
    assert "party_id, name, note" in response.data["detail"]


def test_a_wrong_choice_is_answered_with_the_right_ones(sweden):
    response = sweden.api().post("/api/v1/parties/", {"name": "New", "roles": ["tso"]})
    assert response.data["detail"].endswith("Use one of: brp, bsp.")
