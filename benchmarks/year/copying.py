"""Copies rows back in time with SQL, shifting their dates and remapping their keys."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.apps import apps
from django.db import connection, models
from django.db.models import Q

from portal.core.frozen import thawed

FIRST_ID = 500_000_000
"""Real records are numbered from here and copies below, so that older rows have lower ids."""

PARTS = {
    "core.NotificationRead": "notification",
    "core.ImportFile": "upload",
    "obligations.BuybackHour": "buyback",
    "obligations.ReplacementOffer": "buyback",
    "obligations.TransferHour": "transfer",
    "auctions.Clearing": "auction",
    "auctions.ClearingFiles": "clearing",
    "auctions.Notice": "auction",
    "auctions.Submission": "auction",
    "auctions.Bid": "auction",
    "auctions.BidResult": "bid",
    "auctions.Intervention": "auction",
    "auctions.Intervention_bids": "intervention",
    "auctions.Segment": "invitation",
    "auctions.SegmentBid": "segment",
    "activation.SelectionFiles": "selection",
    "activation.Justification": "order",
    "activation.MariResult_orders": "mariresult",
    "exchange.ReportedOrder": "order",
    "trades.TradeReport": "trade",
    "runs.RunFiles": "run",
    "runs.Statement": "run",
    "invoices.Inclusion": "week",
    "invoices.Invoice": "week",
    "invoices.InvoiceLine": "invoice",
    "invoices.InvoiceFile": "invoice",
    "invoices.Payment": "invoice",
    "invoices.Reminder": "invoice",
    "invoices.BankEntry_imports": "bankentry",
    "objections.Objection": "line",
    "objections.ObjectedDay": "objection",
    "breaches.Sanction": "breach",
    "collateral.Draw": "invoice",
    "collateral.Release": "draw",
}
"""Rows that are copied with the record in this field. A whole stands before its parts."""
ABOUT_ANY_RECORD = ("core.AuditEntry", "core.Attachment", "core.Message")
_PLAIN_KEYS = {"import_id": "core.Import", "bid_id": "auctions.Bid"}
"""Ids that are no foreign keys, because they point to a later area."""
_UNIQUE_TEXTS = {"key", "message_id", "id_key", "idempotency_key", "slot", "bank_id"}


@dataclass(frozen=True, slots=True)
class Layer:
    """Records that recur at one interval, such as an hour's energy bids or a week's invoices."""

    interval: str
    """As PostgreSQL reads it. Days and months keep the time on the market's clocks."""
    in_a_week: int
    in_a_year: int
    """How many copies each history holds."""
    records: Mapping[str, Q]
    """By the label of their model."""
    replaced: Mapping[str, str] = field(default_factory=dict)
    """SQL for the column `model label.name` of a copy. `{shift}` is its age, `{id}` its new id."""
    anchor: datetime | None = None
    """For an interval shorter than a day: the records' time, from which their dates follow."""
    skipped: int = 0
    """So many of the youngest copies are left out."""


def _model(label: str) -> Any:
    return next(m for m in apps.get_models(include_auto_created=True) if m._meta.label == label)


def _chosen_table(label: str) -> str:
    return f"chosen_{_model(label)._meta.db_table}"


def _execute(statement: str, parameters: Any = None) -> Any:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchone()[0] if cursor.description else cursor.rowcount


def _ids(label: str, condition: Q) -> set[int]:
    rows = _model(label)._base_manager.filter(condition, pk__gte=FIRST_ID)
    return set(rows.values_list("pk", flat=True))


def _with_their_parts(records: Mapping[str, Q]) -> dict[str, set[int]]:
    chosen = {label: _ids(label, condition) for label, condition in records.items()}

    def add(label: str, condition: Q) -> None:
        chosen[label] = chosen.get(label, set()) | _ids(label, condition)

    for label, name in PARTS.items():
        if label == "core.NotificationRead":
            continue
        if wholes := chosen.get(_model(label)._meta.get_field(name).related_model._meta.label):
            add(label, Q(**{f"{name}__in": wholes}))
    subjects = Q(pk=None)
    for label, ids in chosen.items():
        subjects |= Q(subject_type=label.lower(), subject_id__in=ids)
    for label in ABOUT_ANY_RECORD:
        add(label, subjects)
    # A notification names its record only by the address, as does a message.
    entries = _model("core.AuditEntry").objects.filter(pk__in=chosen["core.AuditEntry"])
    told = Q(url__in=entries.filter(url__regex=r"/\d+/").values("url"))
    add("core.Notification", told)
    add("exchange.Message", told)
    add("core.NotificationRead", Q(notification__in=chosen["core.Notification"]))
    return {label: ids for label, ids in chosen.items() if ids}


@contextmanager
def _unguarded() -> Iterator[None]:
    with thawed():
        _execute("SET LOCAL TIME ZONE 'Europe/Stockholm'")
        if _execute("SELECT current_setting('is_superuser')") == "on":
            # Checking each row's foreign keys takes longer than writing it.
            _execute("SET LOCAL session_replication_role = replica")
        yield


def remove(records: Mapping[str, Q]) -> None:
    with _unguarded():
        for label, ids in _with_their_parts(records).items():
            meta = _model(label)._meta
            _execute(f"DELETE FROM {meta.db_table} WHERE {meta.pk.column} = ANY(%s)", [[*ids]])


class _Copier:
    def __init__(self, layer: Layer, first: int) -> None:
        self.layer, self.first = layer, first
        self.chosen = _with_their_parts(layer.records)
        self.shift = f"(copy * interval '{layer.interval}')"
        self.lowest: dict[str, int] = {}
        for label, ids in self.chosen.items():
            self.lowest[label] = _model(label)._base_manager.aggregate(id=models.Min("pk"))["id"]
            _execute(
                f"CREATE TEMPORARY TABLE {_chosen_table(label)} ON COMMIT DROP AS "
                "SELECT * FROM unnest(%s::bigint[]) WITH ORDINALITY AS ids (id, place)",
                [sorted(ids)],
            )
            _execute(f"CREATE INDEX ON {_chosen_table(label)} (id)")

    def new_id(self, label: str, place: str) -> str:
        count, lowest = len(self.chosen[label]), self.lowest[label]
        return f"({lowest} - (copy - {self.first} + 1) * {count} + {place} - 1)"

    def remapped(self, label: str, value: str) -> str:
        """NULL where the row that it names is not copied along."""
        if label not in self.chosen:
            return "NULL::bigint"
        place = f"(SELECT place FROM {_chosen_table(label)} WHERE id = {value})"
        return self.new_id(label, place)

    def key(self, label: str, column: Any) -> str | None:
        value = f'real."{column.column}"'
        if column.is_relation:
            target = column.related_model._meta.label
            if column.null and column.unique:
                return self.remapped(target, value)
            is_copied = target in self.chosen
            return f"coalesce({self.remapped(target, value)}, {value})" if is_copied else value
        if column.primary_key:
            return self.new_id(label, "chosen.place")
        if column.name == "subject_id":
            cases = " ".join(
                f"WHEN '{other.lower()}' THEN {self.remapped(other, value)}"
                for other in self.chosen
            )
            return f"coalesce(CASE real.subject_type {cases} END, 0)"
        if target := (_PLAIN_KEYS | {"previous_id": label}).get(column.name):
            return self.remapped(target, value)
        return None

    def value(self, label: str, column: Any) -> str:
        value = f'real."{column.column}"'
        if own := self.layer.replaced.get(f"{label}.{column.name}"):
            return own.format(shift=self.shift, id=self.new_id(label, "chosen.place"))
        if key := self.key(label, column):
            return key
        if column.name == "end" and not column.null and hasattr(_model(label), "start"):
            # It keeps its length, also in the hour that spring skips.
            return f"real.start - {self.shift} + ({value} - real.start)"
        if isinstance(column, models.DateTimeField):
            return f"{value} - {self.shift}"
        if isinstance(column, models.DateField):
            if not self.layer.anchor:
                return f"({value} - {self.shift})::date"
            anchor = f"timestamptz '{self.layer.anchor.isoformat()}'"
            return f"{value} - ({anchor}::date - ({anchor} - {self.shift})::date)"
        if column.name in _UNIQUE_TEXTS and isinstance(column, models.CharField):
            own_id = self.new_id(label, "chosen.place")
            unique = f"left({value}, {column.max_length} - 10) || '-' || {own_id}"
            return f"CASE WHEN {value} = '' THEN '' ELSE {unique} END"
        return value

    def insert(self, label: str, last: int) -> None:
        meta = _model(label)._meta
        columns = meta.concrete_fields
        names = ", ".join(f'"{column.column}"' for column in columns)
        values = ", ".join(self.value(label, column) for column in columns)
        # Oldest first, as the rows would have been written.
        _execute(
            f"INSERT INTO {meta.db_table} ({names}) SELECT new.* "
            f"FROM generate_series({last}, {self.first}, -1) AS copy, LATERAL ("
            f"SELECT {values} FROM {_chosen_table(label)} chosen JOIN {meta.db_table} real "
            f"ON real.{meta.pk.column} = chosen.id AND real.{meta.pk.column} >= {FIRST_ID} "
            "OFFSET 0) new"
        )


def copy_back(layer: Layer, first: int, last: int) -> None:
    """Add the layer's copies that are from `first` to `last` intervals old."""
    if (first := max(first, layer.skipped + 1)) > last:
        return
    with _unguarded():
        copier = _Copier(layer, first)
        for label in copier.chosen:
            copier.insert(label, last)
