from django.db import models
from django.db.models import OuterRef, Q, Subquery
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, Visible, VisibleToParty
from portal.core.jobs import Job
from portal.markets.calendar import Calendar
from portal.markets.models import Tso, Withdrawable
from portal.parties.models import Party
from portal.runs.gaps import when_label
from settlement.rulebook import Rulebook
from settlement.rulebooks import get_rulebook

_PROVIDERS = ("bsp", "from_bsp", "to_bsp")


class ImportedRowQuerySet(models.QuerySet["ImportedRow"]):
    def visible_to(self, actor: Actor) -> "ImportedRowQuerySet":
        """The current rows. A party sees its own as a provider, and none as a BRP (PUB-2)."""
        rows = self.filter(tso=actor.tso_id, superseded_at=None).order_by("-start", "file", "pk")
        if actor.is_staff:
            return rows
        name = Party.objects.visible_to(actor).get().name
        # As text, or SQLite would take a party named 123 for a number.
        rows = rows.alias(
            **{key: Cast(KT(f"cells__{key}"), models.TextField()) for key in _PROVIDERS}
        )
        is_own = Q(*((key, name) for key in _PROVIDERS), _connector=Q.OR)
        # A delivery names no provider, but its activation does.
        activation = rows.filter(is_own, activation=OuterRef("activation")).values("activation")
        # The file is tested first: any other row would search all those without an activation.
        is_delivery = Q(file="deliveries") & Q(activation=Subquery(activation.order_by()[:1]))
        return rows.filter(is_own | is_delivery)


class ImportedRow(models.Model):
    """A row of a basis's reserve files: an award, activation, report or the like.

    An import replaces the rows that have the same `slot`, and keeps the old ones as history.
    """

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    file = models.CharField(max_length=20)
    slot = models.CharField(max_length=32)
    activation = models.TextField(blank=True)
    product = models.CharField(max_length=12, blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    cells = models.JSONField()
    currency = models.CharField(max_length=3, blank=True)
    """That of its price, so that kroner are never read as euros."""
    import_id = models.BigIntegerField(db_index=True)
    created_at = models.DateTimeField()
    superseded_at = models.DateTimeField(null=True)
    replaced_by = models.BigIntegerField(null=True, db_index=True)
    """The import that superseded the row."""

    objects = ImportedRowQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(
                fields=["tso", "end"], condition=Q(superseded_at=None), name="row_by_time"
            ),
            models.Index(
                fields=["tso", "-start"], condition=Q(superseded_at=None), name="row_by_start"
            ),
            models.Index(
                fields=["tso", "slot"], condition=Q(superseded_at=None), name="row_by_slot"
            ),
            models.Index(
                fields=["tso", "activation"],
                condition=Q(superseded_at=None),
                name="row_by_activation",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.file} {self.start}"


class RunQuerySet(models.QuerySet["Run"]):
    def visible_to(self, actor: Actor) -> "RunQuerySet":
        """A party sees the runs that gave it a statement."""
        runs = self.filter(tso=actor.tso_id)
        return runs if actor.is_staff else runs.filter(statements__party=actor.party_id)

    def binding(self) -> "RunQuerySet":
        """Those that are invoiced, and never change (RUN-2)."""
        return self.filter(state=Run.State.DONE).exclude(kind=Run.Kind.PRELIMINARY)


class Run(Job):
    class Kind(models.TextChoices):
        PRELIMINARY = "preliminary", _("Preliminary")
        FINAL = "final", _("Final")
        CORRECTION = "correction", _("Correction")

    class State(models.TextChoices):
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        REFUSED = "refused", _("Refused")
        FAILED = "failed", _("Failed")

    task_name = "portal.runs.tasks.execute_run"
    working_states = (State.RUNNING,)

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    day = models.DateField()
    number = models.PositiveIntegerField()
    """Counts the day's runs from 1."""
    kind = models.CharField(max_length=12, choices=Kind, default=Kind.PRELIMINARY)
    state = models.CharField(max_length=12, choices=State)
    rulebook = models.CharField(max_length=20)
    started_by = models.CharField(max_length=254)
    started_at = models.DateTimeField()
    finished_at = models.DateTimeField(null=True)
    assumed_parameters = models.JSONField(default=list)
    gaps = models.JSONField(default=list)
    estimates = models.JSONField(default=list)
    """The gaps in which an estimate stood, each with its method and reason."""
    inputs_version = models.PositiveIntegerField(null=True)
    """The version of the day that it was last tried on."""

    objects = RunQuerySet.as_manager()

    class Meta:
        ordering = ["-day", "-number"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "day", "number"], name="one_run_of_a_number"),
            models.UniqueConstraint(
                fields=["tso", "day"], condition=Q(state="running"), name="one_running_run_a_day"
            ),
            models.UniqueConstraint(
                fields=["tso", "day"],
                condition=Q(kind="final", state__in=["running", "done"]),
                name="one_final_run_a_day",
            ),
        ]

    def __str__(self) -> str:
        about = {"kind": self.get_kind_display(), "number": self.number, "day": self.day}
        return _("%(kind)s run %(number)d of %(day)s") % about

    def get_absolute_url(self) -> str:
        return reverse("runs:run", args=[self.pk])

    @property
    def book(self) -> Rulebook:
        return get_rulebook(self.rulebook)

    @property
    def is_binding(self) -> bool:
        return self.kind != Run.Kind.PRELIMINARY

    @property
    def gave_no_result(self) -> bool:
        return self.state in (Run.State.REFUSED, Run.State.FAILED)


class RunFiles(models.Model):
    """What a finished run was computed from and came to; apart, so that lists stay light."""

    run = models.OneToOneField(Run, models.PROTECT, primary_key=True, related_name="files")
    basis_zip = models.BinaryField()
    result_zip = models.BinaryField()
    prices = models.BinaryField()

    def __str__(self) -> str:
        return f"Files of run {self.run_id}"


class EstimateQuerySet(Visible["Estimate"]):
    def usable(self, calendar: Calendar) -> list["Estimate"]:
        """Return those that stand, oldest first. A price in another currency does not."""
        return [
            estimate
            for estimate in self.filter(tso=calendar.tso_id, withdrawn_at=None).order_by("pk")
            if (rulebook := calendar.rulebook(estimate.day))
            and estimate.currency in ("", rulebook.currency)
        ]


class Estimate(Withdrawable):
    """How staff closed a gap. It counts only where the real figures are still missing."""

    day = models.DateField()
    key = models.CharField(max_length=200)
    """That of its gap."""
    zone = models.CharField(max_length=8)
    party_ids = models.JSONField(default=list)
    kinds = models.JSONField(default=list)
    """Whose energy was estimated, and which. Those figures are marked in their own series."""
    what = models.TextField()
    starts = models.JSONField()
    values = models.JSONField()
    """One for each start, for a price or the frequency."""
    currency = models.CharField(max_length=3, blank=True)
    method = models.TextField()
    reason = models.TextField()
    created_by = models.CharField(max_length=254)

    objects = EstimateQuerySet.as_manager()

    class Meta:
        ordering = ["-day", "id"]
        indexes = [models.Index(fields=["tso", "day"])]

    def __str__(self) -> str:
        return f"{self.what}, {self.zone}, {self.day}"

    def get_absolute_url(self) -> str:
        return reverse("runs:estimate", args=[self.pk])

    @property
    def when(self) -> str:
        return when_label(self.starts)

    @property
    def can_be_withdrawn(self) -> bool:
        return self.withdrawn_at is None and not self.kinds

    @property
    def by_start(self) -> dict[int, int]:
        return dict(zip(self.starts, self.values, strict=False))


class StatementQuerySet(VisibleToParty["Statement"]):
    tso_field = "run__tso_id"

    def listed(self) -> "StatementQuerySet":
        return self.select_related("run", "party").defer("details")


class Statement(models.Model):
    """One party's part of a run."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="statements")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    is_current = models.BooleanField(default=True)
    total_cents = models.BigIntegerField()
    charges_cents = models.JSONField()
    earlier_charges_cents = models.JSONField(null=True)
    """Those of the statement that this one replaced, if it had one in the same currency."""
    sums = models.JSONField(default=list)
    """The fields of each `LineSum`, as lists."""
    volumes_wh = models.JSONField(default=dict)
    """A BRP's reported energy, by zone and kind."""
    estimates = models.JSONField(default=list)
    """Those of the run that touch the party."""
    details = models.BinaryField()
    digest = models.CharField(max_length=64)
    """Of the lines, to tell whether a later run changed anything for the party."""
    checked_at = models.DateTimeField(null=True)
    checked_by = models.CharField(max_length=254, blank=True)

    objects = StatementQuerySet.as_manager()

    class Meta:
        ordering = ["-run__day", "party__name", "-run__number"]
        constraints = [models.UniqueConstraint(fields=["run", "party"], name="one_statement")]
        indexes = [models.Index(fields=["party", "is_current"])]

    def __str__(self) -> str:
        return f"{self.party.name}, {self.run.day}"

    def get_absolute_url(self) -> str:
        return reverse("runs:statement", args=[self.pk])

    @property
    def change_cents(self) -> int | None:
        earlier = self.earlier_charges_cents
        return None if earlier is None else self.total_cents - sum(earlier.values())

    @property
    def state(self) -> str:
        if not self.is_current:
            return "replaced"
        return "checked" if self.checked_at else "unchecked"


STATEMENT_STATES = [
    ("unchecked", _("To check")),
    ("checked", _("Checked")),
    ("replaced", _("Replaced by a later run")),
]
