from django.core.files.uploadedfile import SimpleUploadedFile

from portal.breaches.notices import open_breach
from portal.core.models import Message
from tests.market import NOW, listed


def test_an_attachment_holds_20_mb(sweden):
    notice = {"role": "brp", "ground": "other", "text": "It is late."}
    breach = open_breach(actor=sweden.staff, party_id=sweden.party("Alpha").pk, now=NOW, **notice)
    api = sweden.api()

    def attach(size_bytes):
        body = {"text": "See", "document": SimpleUploadedFile("a.pdf", bytes(size_bytes))}
        return api.post(f"/api/v1/breaches/{breach.pk}/messages/", body, format="multipart")

    refusal = attach(20_000_001)
    assert (refusal.status_code, "20 MB" in refusal.json()["detail"]) == (422, True)
    assert (listed(api, "attachments/"), Message.objects.count()) == ([], 0)

    assert attach(20_000_000).status_code == 200
    assert [own["size_bytes"] for own in listed(api, "attachments/")] == [20_000_000]
