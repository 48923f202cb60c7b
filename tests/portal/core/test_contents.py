"""Attachments in a folder or another of Django's storages."""

import io

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction

from portal.core import contents
from portal.core.attachments import Document, attach
from portal.core.models import Content
from tests.market import NOW

BYTES = b"%PDF\xff\0"


@pytest.fixture
def use_storage(settings):
    def use(backend="portal.core.folder_storage.FolderStorage", **options):
        entry = {"BACKEND": backend, "OPTIONS": options}
        settings.STORAGES = settings.STORAGES | {"attachments": entry}

    return use


@pytest.fixture
def add(sweden, django_capture_on_commit_callbacks):
    def add(content=BYTES, *, is_rolled_back=False):
        party, document = sweden.party("Alpha"), Document("proof.pdf", content)
        given = {"subject": party, "party_id": party.pk, "purpose": "proof", "now": NOW}
        with django_capture_on_commit_callbacks(execute=True), transaction.atomic():
            attachment = attach(document, actor=sweden.staff, **given)
            transaction.set_rollback(is_rolled_back)
        return attachment.get_absolute_url()

    return add


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def command(*arguments):
    output = io.StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def test_a_folder_holds_the_same_bytes_once_and_for_their_owner_only(
    sweden, add, use_storage, tmp_path
):
    use_storage(location=tmp_path)
    url = add()
    add()
    (file,) = files(tmp_path)
    assert (file.read_bytes(), file.stat().st_mode & 0o077) == (BYTES, 0)
    assert not contents.in_database().exists()
    assert sweden.browser("Alpha").get(url).content == BYTES
    assert sweden.browser("Beta").get(url).status_code == 404


def test_any_storage_of_django_will_do(sweden, add, use_storage):
    use_storage("django.core.files.storage.InMemoryStorage")
    assert sweden.browser().get(add()).content == BYTES
    assert contents.in_storage().count() == 1


@pytest.mark.parametrize("faulty", [{"backend": "no.such.Storage"}, {"hunter2": "hunter2"}])
def test_a_storage_that_cannot_be_set_up_fails_the_checks(use_storage, tmp_path, faulty):
    use_storage(**faulty)
    with pytest.raises(CommandError, match="KVART_STORAGE") as error:
        command("check")
    assert "hunter2" not in str(error.value)
    use_storage(location=tmp_path)
    assert "no issues" in command("check")


def test_a_rollback_leaves_no_file(add, use_storage, tmp_path):
    use_storage(location=tmp_path)
    add(is_rolled_back=True)
    assert files(tmp_path) == [] and not Content.objects.exists()


def test_what_a_storage_cannot_take_stays_in_the_database(
    sweden, add, use_storage, tmp_path, caplog
):
    (tmp_path / "folder").write_text("A file is in the way")
    use_storage(location=tmp_path / "folder")
    url = add()
    assert sweden.browser().get(url).content == BYTES
    assert "stays in the database" in caplog.text
    with pytest.raises(CommandError, match="after 0 of 1"):
        command("move_attachments")
    (tmp_path / "folder").unlink()
    assert command("move_attachments") == "Files moved: 1.\n"
    assert sweden.browser().get(url).content == BYTES


def test_older_attachments_open_before_and_after_a_move_either_way(
    sweden, add, use_storage, tmp_path
):
    url = add()
    with pytest.raises(CommandError, match="KVART_ATTACHMENTS"):
        command("move_attachments")
    use_storage(location=tmp_path)
    assert sweden.browser().get(url).content == BYTES
    assert [command("move_attachments")[-3] for _run in range(2)] == ["1", "0"]
    assert sweden.browser().get(url).content == BYTES
    command("move_attachments", "--to-database")
    files(tmp_path)[0].unlink()
    assert sweden.browser().get(url).content == BYTES


def test_a_move_replaces_what_an_earlier_one_left_half_written(add, use_storage, tmp_path):
    add()
    digest = Content.objects.get().digest
    (tmp_path / digest[:2]).mkdir()
    (tmp_path / digest[:2] / digest).write_bytes(BYTES[:2])
    use_storage(location=tmp_path)
    command("move_attachments")
    assert [file.read_bytes() for file in files(tmp_path)] == [BYTES]


@pytest.mark.parametrize("fault", ["damaged", "missing"])
def test_a_lost_file_is_named_and_never_served(sweden, add, use_storage, tmp_path, capsys, fault):
    use_storage(location=tmp_path)
    url = add()
    assert "whole in the storage: 1" in command("check_attachments")
    (file,) = files(tmp_path)
    file.write_bytes(b"Other") if fault == "damaged" else file.unlink()
    with pytest.raises(contents.Unreadable, match=fault):
        sweden.browser().get(url)
    with pytest.raises(CommandError, match="1 of 1"):
        command("check_attachments")
    assert "proof.pdf" in capsys.readouterr().err
