import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.core.imports.operations import discard_import, import_at_once, process_import
from portal.core.models import AuditEntry, Import
from portal.core.refusals import Conflict
from portal.markets.models import PriceSeries
from tests.market import NOW, PRICES, VOLUMES


def actions():
    entries = AuditEntry.objects.filter(subject_type="core.import").order_by("pk")
    return [entry.action.removeprefix("import.") for entry in entries]


def test_the_api_leads_from_upload_to_statement(sweden, django_capture_on_commit_callbacks):
    api = sweden.api()

    def post(path, body, **options):
        with django_capture_on_commit_callbacks(execute=True):
            return api.post(f"/api/v1/{path}", body, **options)

    files = [SimpleUploadedFile(f"{n}.csv", t.encode()) for n, t in (PRICES | VOLUMES).items()]
    path = f"imports/{post('imports/', {'files': files}).json()['id']}/"
    assert api.get(f"/api/v1/{path}").json()["state"] == "ready"
    assert not PriceSeries.objects.exists()
    assert post(f"{path}confirm/", {}, format="json").json()["errors"][0]["field"] == "accept"
    assert post(f"{path}confirm/", {"accept": True}, format="json").status_code == 202
    assert post("runs/", {"day": "2026-06-24"}, format="json").status_code == 202
    statements = sweden.api("Alpha").get("/api/v1/statements/").json()["results"]
    assert [statement["total"] for statement in statements] == ["-80.00"]


def test_confirming_or_processing_again_changes_nothing(sweden):
    upload = sweden.store(PRICES)
    assert sweden.confirm(upload).state == "applied"
    assert actions() == ["uploaded", "confirmed", "applied"]


def test_a_discarded_import_cannot_be_stored(sweden):
    upload = sweden.preview(PRICES)
    discard_import(actor=sweden.staff, import_id=upload.pk, now=NOW)
    with pytest.raises(Conflict):
        sweden.confirm(upload)
    process_import(upload.pk)
    assert not PriceSeries.objects.exists()


def test_a_stored_import_cannot_be_discarded(sweden):
    with pytest.raises(Conflict):
        discard_import(actor=sweden.staff, import_id=sweden.store(PRICES).pk, now=NOW)


def test_only_the_change_that_was_previewed_is_stored(sweden):
    upload = sweden.preview({"day_ahead": PRICES["day_ahead"].replace(",30", ",31")})
    sweden.store(PRICES)
    assert sweden.confirm(upload).state == "ready"
    assert upload.preview["changes"][0]["replaced"] == 96
    assert sweden.confirm(upload).state == "applied"


@pytest.mark.parametrize(
    ("price", "state", "history"),
    [("30", "applied", ["uploaded", "confirmed", "applied"]), ("x", "refused", ["uploaded"])],
)
def test_an_import_at_once_leaves_the_record_of_any_other(sweden, price, state, history):
    files = [("day_ahead.csv", PRICES["day_ahead"].replace(",30", f",{price}").encode())]
    upload = import_at_once(actor=sweden.staff, kind="market-data", files=files, now=NOW)
    assert (upload.state, actions()) == (state, history)
    assert PriceSeries.objects.exists() == (state == "applied")


def test_a_nul_in_a_file_is_refused_and_does_not_strand_the_import(sweden):
    sweden.preview({"day_ahead": PRICES["day_ahead"].replace("SE3", "SE\0")})
    assert Import.objects.get().state == "refused"
