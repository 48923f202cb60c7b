"""Core knows no TSO or party model, so its records name them by id."""

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, VisibleToParty
from portal.core.jobs import Job


class Owned(models.Model):
    tso_id = models.BigIntegerField()
    party_id = models.BigIntegerField(null=True)

    class Meta:
        abstract = True


class AuditEntry(Owned):
    """`party_id` is the party that may read the entry, beside the TSO's staff."""

    at = models.DateTimeField()
    action = models.CharField(max_length=60)
    summary = models.TextField()
    changes = models.JSONField(default=list)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    actor_name = models.CharField(max_length=254)
    acted_for = models.CharField(max_length=200, blank=True)
    via = models.CharField(max_length=120, blank=True)
    subject_type = models.CharField(max_length=60)
    subject_id = models.BigIntegerField()
    url = models.CharField(max_length=200, blank=True)

    objects = VisibleToParty["AuditEntry"].as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["subject_type", "subject_id"]),
            models.Index(fields=["tso_id", "party_id", "-id"]),
        ]

    def __str__(self) -> str:
        return self.summary


class NotificationQuerySet(models.QuerySet["Notification"]):
    def visible_to(self, actor: Actor) -> "NotificationQuerySet":
        return self.filter(tso_id=actor.tso_id, party_id=actor.party_id)


class Notification(Owned):
    """Addressed to a party, or without one to the TSO's staff."""

    key = models.CharField(max_length=120, unique=True)
    at = models.DateTimeField()
    text = models.TextField()
    url = models.CharField(max_length=200)
    is_mailed = models.BooleanField(default=False)
    mailed_to = models.JSONField(default=list)
    """The ids of the users who are done with, so that another attempt leaves them out."""

    objects = NotificationQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["tso_id", "party_id", "-id"]),
            models.Index(fields=["id"], condition=Q(is_mailed=False), name="notification_unmailed"),
        ]

    def __str__(self) -> str:
        return self.text


class NotificationRead(models.Model):
    notification = models.ForeignKey(Notification, models.CASCADE, related_name="reads")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["notification", "user"], name="notification_read_once")
        ]

    def __str__(self) -> str:
        return f"Notification {self.notification_id} read by user {self.user_id}"


class Belonging(Owned):
    """Part of another record, which may be of any model."""

    subject_type = models.CharField(max_length=60)
    subject_id = models.BigIntegerField()
    added_by = models.CharField(max_length=254)
    added_at = models.DateTimeField()

    class Meta:
        abstract = True
        ordering = ["id"]
        indexes = [models.Index(fields=["subject_type", "subject_id"])]


class Content(models.Model):
    """A file's bytes, apart from its attachments so that lists stay light."""

    digest = models.CharField(max_length=64, primary_key=True)
    data = models.BinaryField()
    """Empty once the bytes lie in the attachments' storage. No attachment is empty itself."""

    def __str__(self) -> str:
        return self.digest


class Attachment(Belonging):
    purpose = models.CharField(max_length=40)
    name = models.CharField(max_length=255)
    size_bytes = models.BigIntegerField()
    dated = models.DateField(null=True)
    """When the document was issued, which is seldom when it was attached."""
    content = models.ForeignKey(Content, models.PROTECT, related_name="+")
    replaced_at = models.DateTimeField(null=True)

    objects = VisibleToParty["Attachment"].as_manager()

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("core:attachment", args=[self.pk])


class MessageQuerySet(VisibleToParty["Message"]):
    def visible_to(self, actor: Actor) -> "MessageQuerySet":
        found = super().visible_to(actor)
        return found if actor.is_staff else found.filter(is_internal=False)


class Message(Belonging):
    text = models.TextField()
    is_from_staff = models.BooleanField()
    is_internal = models.BooleanField(default=False)
    """A note among staff, which the party never sees."""

    objects = MessageQuerySet.as_manager()

    def __str__(self) -> str:
        return self.text


class Import(Owned, Job):
    class State(models.TextChoices):
        CHECKING = "checking", _("Being checked")
        READY = "ready", _("Waiting for confirmation")
        APPLYING = "applying", _("Being stored")
        APPLIED = "applied", _("Stored")
        DISCARDED = "discarded", _("Discarded")
        UNDONE = "undone", _("Undone")
        REFUSED = "refused", _("Refused")
        FAILED = "failed", _("Failed")

    task_name = "portal.core.tasks.process_import"
    working_states = (State.CHECKING, State.APPLYING)

    state = models.CharField(max_length=12, choices=State)
    kind = models.CharField(max_length=40)
    title = models.CharField(max_length=255)
    uploaded_by = models.CharField(max_length=254)
    uploaded_at = models.DateTimeField()
    applied_at = models.DateTimeField(null=True)
    preview = models.JSONField(default=dict)
    fingerprint = models.CharField(max_length=64, blank=True)
    """Of the change that the preview shows; only that change may be stored."""
    was_outdated = models.BooleanField(default=False)
    """The last confirmation stored nothing, because the preview no longer held."""

    objects = VisibleToParty["Import"].as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["state", "tso_id"])]

    def __str__(self) -> str:
        return f"Import {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("core:import", args=[self.pk])

    @property
    def counts(self) -> dict[str, int]:
        changes = self.preview.get("changes", [])
        return {n: sum(change[n] for change in changes) for n in ("added", "replaced", "repeated")}


class ImportFile(models.Model):
    """Kept in the database, so that web servers and workers need no shared disk."""

    upload = models.ForeignKey(Import, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name
