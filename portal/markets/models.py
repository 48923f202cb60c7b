from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Visible, VisibleToMarket
from portal.core.series import DaySeries
from settlement.codes import EventKind
from settlement.money import format_trimmed
from settlement.rulebook import Rulebook
from settlement.rulebooks import all_rulebooks


class TsoQuerySet(VisibleToMarket["Tso"]):
    tso_field = "pk"


class Tso(models.Model):
    class SecondFactor(models.TextChoices):
        NOBODY = "nobody", _("Nobody")
        STAFF = "staff", _("The TSO's staff")
        EVERYONE = "everyone", _("Staff and every company's users")

    country = models.CharField(max_length=2, unique=True)
    name = models.CharField(max_length=200)
    first_day = models.DateField()
    """Kvart expects every delivery day from this one on to be settled."""
    waits_for_first_day = models.BooleanField(default=False)
    """Its markets open for no earlier day. Set for a new TSO, and by loading opening data."""
    revision = models.BigIntegerField(default=0)
    """Rises with every change to an input of settlement."""
    address = models.TextField(blank=True)
    vat_number = models.CharField(_("VAT number"), max_length=60, blank=True)
    iban = models.CharField("IBAN", max_length=60, blank=True)
    bic = models.CharField("BIC", max_length=60, blank=True)
    second_factor = models.CharField(
        max_length=10, choices=SecondFactor, default=SecondFactor.NOBODY
    )
    """Who has to sign in with one."""
    reviews_results = models.BooleanField(_("Results wait for review"), default=False)

    objects = TsoQuerySet.as_manager()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("markets:rulebooks")

    @property
    def available_rulebooks(self) -> list[Rulebook]:
        return [book for book in all_rulebooks().values() if book.country == self.country]

    @property
    def zones(self) -> list[str]:
        return sorted({zone for book in self.available_rulebooks for zone in book.zones})


class Withdrawable(models.Model):
    """A fact that is never deleted: withdrawing it keeps it for the history."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    created_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True


class RulebookTerm(Withdrawable):
    """A rulebook holds from `since` until the next term begins."""

    rulebook = models.CharField(max_length=20)
    since = models.DateField()

    objects = VisibleToMarket["RulebookTerm"].as_manager()

    class Meta:
        ordering = ["since"]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "since"], condition=Q(withdrawn_at=None), name="one_rulebook_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.rulebook} from {self.since}"


class ParameterValue(Withdrawable):
    """A value that staff set or confirmed. It holds from `since` until the next one."""

    name = models.CharField(max_length=60)
    since = models.DateField()
    millionths = models.BigIntegerField()

    objects = VisibleToMarket["ParameterValue"].as_manager()

    class Meta:
        ordering = ["since"]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "name", "since"],
                condition=Q(withdrawn_at=None),
                name="one_parameter_value_a_day",
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} = {self.value} from {self.since}"

    def get_absolute_url(self) -> str:
        return reverse("markets:parameter", args=[self.name])

    @property
    def value(self) -> Decimal:
        return Decimal(format_trimmed(self.millionths))


class Event(Withdrawable):
    zone = models.CharField(max_length=8)
    kind = models.CharField(max_length=30)
    start = models.DateTimeField()
    end = models.DateTimeField()
    note = models.CharField(max_length=500, blank=True)
    import_id = models.BigIntegerField(null=True)

    objects = VisibleToMarket["Event"].as_manager()

    class Meta:
        ordering = ["-start", "zone"]
        constraints = [models.CheckConstraint(condition=Q(end__gt=F("start")), name="event_lasts")]

    def __str__(self) -> str:
        return f"{self.kind_label} in {self.zone}"

    def get_absolute_url(self) -> str:
        return reverse("markets:events")

    @property
    def kind_label(self) -> str:
        return EventKind(self.kind).label


class GridArea(Withdrawable):
    code = models.CharField(max_length=20)
    name = models.CharField(max_length=200)
    zone = models.CharField(max_length=8)
    grid_company = models.CharField(max_length=200)

    objects = VisibleToMarket["GridArea"].as_manager()

    class Meta:
        ordering = ["code", "id"]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "code"], condition=Q(withdrawn_at=None), name="one_grid_area_a_code"
            )
        ]

    def __str__(self) -> str:
        return f"{self.code} {self.name}"


class DataProvider(Withdrawable):
    """A grid company, data hub or exchange whose figures the TSO settles on."""

    class Delivery(models.TextChoices):
        METER_DATA = "meter_data", _("Meter data")
        EXCHANGE_TRADES = "exchange_trades", _("Exchange trades")
        GRID_AREA_IMBALANCES = "grid_area_imbalances", _("Grid-area imbalances")

    name = models.CharField(max_length=200)
    market_code = models.CharField(max_length=60)
    contact_email = models.EmailField()
    deliveries = models.JSONField(default=list)

    objects = Visible["DataProvider"].as_manager()

    class Meta:
        ordering = ["name", "id"]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "market_code"],
                condition=Q(withdrawn_at=None),
                name="one_data_provider_a_code",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def deliveries_label(self) -> str:
        return ", ".join(str(self.Delivery(kind).label) for kind in self.deliveries)


_BINDING_KINDS = ("final", "correction")


class MarketDay(models.Model):
    """A delivery day, with the version of all its inputs together."""

    class State(models.TextChoices):
        UNSETTLED = "unsettled", _("Not settled")
        CHANGED = "changed", _("Changed since its run")
        SETTLED = "settled", _("Settled")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    day = models.DateField()
    version = models.PositiveIntegerField(default=0)
    settled_version = models.PositiveIntegerField(null=True)
    settled_as = models.CharField(max_length=12, blank=True)
    """The kind of its latest finished run."""
    last_change = models.CharField(max_length=300, blank=True)

    objects = Visible["MarketDay"].as_manager()

    class Meta:
        ordering = ["-day"]
        constraints = [models.UniqueConstraint(fields=["tso", "day"], name="one_market_day")]

    def __str__(self) -> str:
        return str(self.day)

    def get_absolute_url(self) -> str:
        return reverse("runs:day", args=[self.day])

    @property
    def state(self) -> str:
        if self.settled_version is None:
            return self.State.UNSETTLED
        return self.State.SETTLED if self.settled_version == self.version else self.State.CHANGED

    @property
    def is_final(self) -> bool:
        return self.settled_as in _BINDING_KINDS


DAY_STATES = {
    MarketDay.State.UNSETTLED: Q(settled_version=None),
    MarketDay.State.CHANGED: Q(settled_version__lt=F("version")),
    MarketDay.State.SETTLED: Q(settled_version=F("version")),
}
DAY_IS_FINAL = Q(settled_as__in=_BINDING_KINDS)
DAY_NEEDS_RUN = DAY_STATES[MarketDay.State.UNSETTLED] | DAY_STATES[MarketDay.State.CHANGED]


class PriceSeries(DaySeries):
    """One column of a basis's price file. A direction is stored as its sign."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    file = models.CharField(max_length=20)
    column = models.CharField(max_length=30)
    zone = models.CharField(max_length=8, blank=True)
    product = models.CharField(max_length=12, blank=True)
    auction = models.CharField(max_length=8, blank=True)
    currency = models.CharField(max_length=3)
    """That of the day's rulebook when stored, so that kroner are never read as euros."""

    objects = VisibleToMarket["PriceSeries"].as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "day", "file", "column", "zone", "product", "auction", "currency"],
                condition=Q(is_current=True),
                name="one_current_price_series",
            )
        ]
        indexes = [models.Index(fields=["tso", "day"])]

    def __str__(self) -> str:
        return f"{self.file} {self.column} {self.zone} {self.day}"

    @property
    def identity(self) -> tuple[object, ...]:
        return (
            self.day,
            self.file,
            self.column,
            self.zone,
            self.product,
            self.auction,
            self.currency,
        )
