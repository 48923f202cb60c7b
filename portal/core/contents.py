"""Where attachments' bytes lie: in the database, or in the storage named `attachments`.

They always enter the database first, and move once their transaction has committed. So a rollback
leaves no file behind, and a storage that is down loses nothing and refuses nobody.
"""

import hashlib
import logging
from typing import Any

from django.conf import settings
from django.core import checks
from django.core.files.base import ContentFile
from django.core.files.storage import Storage, storages
from django.db import transaction
from django.db.models import QuerySet

from portal.core.models import Content

logger = logging.getLogger(__name__)

_ALIAS = "attachments"


class Unreadable(Exception):
    """The storage does not hold the bytes that the database names."""


def has_storage() -> bool:
    return _ALIAS in settings.STORAGES


def storage() -> Storage:
    return storages[_ALIAS]


@checks.register()
def _check_storage(**options: Any) -> list[checks.Error]:
    """Uploads go on without the storage, so a misspelt one would otherwise pass unnoticed."""
    try:
        if has_storage():
            storage()
    except Exception as error:  # Its text is left out, since it may quote a credential.
        message = f"The attachments' storage cannot be set up: {type(error).__name__}."
        hint = "Check KVART_STORAGE and KVART_STORAGE_OPTIONS, and that the package is installed."
        return [checks.Error(message, hint=hint, id="kvart.E001")]
    return []


def in_database() -> QuerySet[Content]:
    return Content.objects.exclude(data=b"")


def in_storage() -> QuerySet[Content]:
    return Content.objects.filter(data=b"")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _name(digest: str) -> str:
    return f"{digest[:2]}/{digest}"


def keep(data: bytes) -> str:
    """Return the key of the content that holds these bytes."""
    digest = _digest(data)
    Content.objects.bulk_create([Content(digest=digest, data=data)], ignore_conflicts=True)
    if has_storage():
        transaction.on_commit(lambda: _try_to_move(digest))
    return digest


def _try_to_move(digest: str) -> None:
    try:
        move_to_storage(digest)
    except Exception:  # Each storage has errors of its own.
        logger.exception("%s stays in the database until `kvart move_attachments`", _name(digest))


def read(content: Content) -> bytes:
    return bytes(content.data) or _stored(content.digest)


def _stored(digest: str) -> bytes:
    name = _name(digest)
    if not has_storage():
        raise Unreadable(f"{name} is in a storage. Set KVART_ATTACHMENTS or KVART_STORAGE to it.")
    try:
        with storage().open(name) as file:
            data: bytes = file.read()
    except FileNotFoundError:
        raise Unreadable(f"{name} is missing from the attachments' storage.") from None
    if _digest(data) != digest:
        raise Unreadable(f"{name} in the attachments' storage is damaged.")
    return data


@transaction.atomic
def move_to_storage(digest: str) -> None:
    """The database lets go of the bytes only when they have been read back whole."""
    content = in_database().select_for_update(no_key=True).filter(pk=digest).first()
    if content is None:
        return
    try:
        _stored(digest)
    except Unreadable:
        storage().delete(_name(digest))  # What a move that was cut off has left, if anything.
        storage().save(_name(digest), ContentFile(bytes(content.data)))
        _stored(digest)
    Content.objects.filter(pk=digest).update(data=b"")


def move_to_database(digest: str) -> None:
    """The file stays, since a backup of the database may still name it."""
    Content.objects.filter(pk=digest).update(data=_stored(digest))
