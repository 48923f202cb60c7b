import pytest

from portal.core.attachments import Document, attach, attachments_of
from portal.core.models import Attachment, Content
from portal.core.refusals import Refused
from tests.entry import TODAY, days
from tests.market import NOW, Market


@pytest.fixture
def add(sweden):
    def add(name="report.pdf", content=b"%PDF", dated=None, party="Alpha"):
        own, actor = sweden.party(party), sweden.actor(party)
        document = Document(name, content, dated)
        return attach(document, actor=actor, subject=own, party_id=own.pk, purpose="proof", now=NOW)

    return add


def refused_at(add, **given):
    with pytest.raises(Refused) as refusal:
        add(**given)
    assert not Attachment.objects.exists() and not Content.objects.exists()
    return refusal.value.field


def test_an_attachment_holds_from_one_byte_to_twenty_megabytes(add):
    assert [refused_at(add, content=bytes(size)) for size in (0, 20_000_001)] == ["proof"] * 2
    assert [add(content=bytes(size)).size_bytes for size in (1, 20_000_000)] == [1, 20_000_000]


def test_a_document_is_dated_today_at_the_latest(add):
    assert refused_at(add, dated=days(1)) == "proof_dated"
    assert add(dated=TODAY).dated == TODAY


@pytest.mark.parametrize(
    ("name", "disposition", "kind"),
    [
        ("Prov.PDF", 'filename="Prov.PDF"', "pdf"),
        ("page.html", 'filename="page.html"', "octet-stream"),
        ('a".svg', r'filename="a\".svg"', "octet-stream"),
        ("Áš.pdf", "filename*=utf-8''%C3%81%C5%A1.pdf", "pdf"),
        ("a\r\nX: y\0.pdf", r'filename="a\\r\\nX: y\\x00.pdf"', "pdf"),
        ("a\u202efdp.exe", 'filename="afdp.exe"', "octet-stream"),
        (" ", 'filename="document"', "octet-stream"),
        (f"{'x' * 300}.pdf", f'filename="{"x" * 251}.pdf"', "pdf"),
    ],
    ids=["capitals", "page", "quote", "Sami", "line break", "turned around", "blank", "long"],
)
def test_any_file_comes_back_whole_and_as_a_download(sweden, add, name, disposition, kind):
    attachment = add(name, b"<script>\xff\0")
    for response in (
        sweden.browser("Alpha").get(attachment.get_absolute_url()),
        sweden.api().get(f"/api/v1/attachments/{attachment.pk}/file/"),
    ):
        assert response.content == b"<script>\xff\0"
        assert response["Content-Disposition"] == f"attachment; {disposition}"
        assert response["Content-Type"] == f"application/{kind}"
        assert response["X-Content-Type-Options"] == "nosniff"


def test_the_same_bytes_are_stored_once_yet_each_company_reads_only_its_own(sweden, add):
    alphas, betas = add(), add(party="Beta")
    assert Content.objects.count() == 1
    readers = [sweden.browser("Beta"), Market("no-2026").browser(), sweden.browser()]
    assert [r.get(alphas.get_absolute_url()).status_code for r in readers] == [404, 404, 200]
    assert [*attachments_of(sweden.staff, sweden.party("Beta"))] == [betas]
