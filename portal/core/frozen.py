"""Records that the database itself keeps from changing, by triggers.

The triggers are not part of any migration, because SQLite rebuilds a table to alter it and would
lose them or stumble on them. They are dropped before migrations run and installed afterwards.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from django.db import connection, models, transaction

_PREFIX = "kvart_frozen_"
_REFUSE = f"{_PREFIX}refuse"
_RAISE = "RAISE EXCEPTION USING MESSAGE = why, ERRCODE = 'integrity_constraint_violation';"


@dataclass(frozen=True, slots=True)
class Frozen:
    """Rows that can be neither updated nor deleted. Without `when` or `part_of`, all rows."""

    model: type[models.Model]
    message: str
    _: KW_ONLY
    when: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Columns that must each hold one of these values."""
    filled: Sequence[str] = ()
    """Columns that must each hold a value."""
    part_of: "tuple[str, Frozen] | None" = None
    """The column that names another record, with which this one freezes."""
    free: Sequence[str] = ()
    """Columns that may still change."""
    is_sealed: bool = False
    """Nothing can be added to the frozen record that these rows are part of."""

    @property
    def table(self) -> str:
        return self.model._meta.db_table

    @property
    def key(self) -> str:
        return _name(str(self.model._meta.pk.column))

    def holds(self, row: str) -> str:
        """Return the condition, in SQL, under which the row of that name is frozen."""
        tests = [
            f"{row}.{_name(column)} IN ({', '.join(map(_text, values))})"
            for column, values in self.when.items()
        ]
        tests += [f"{row}.{_name(column)} IS NOT NULL" for column in self.filled]
        if self.part_of:
            (column, whole), alias = self.part_of, f"{row}_whole"
            tests.append(whole.any_row(alias, f"{alias}.{whole.key} = {row}.{_name(column)}"))
        return f"({' AND '.join(tests) or 'TRUE'})"

    def any_row(self, alias: str, test: str = "TRUE") -> str:
        rows = f"SELECT 1 FROM {_name(self.table)} {alias}"
        return f"EXISTS ({rows} WHERE {test} AND {self.holds(alias)})"


records: list[Frozen] = []
"""Filled by the areas' `hooks` modules."""


def _name(name: str) -> str:
    return connection.ops.quote_name(name)


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _is_sqlite() -> bool:
    return connection.vendor == "sqlite"


def _execute(*statements: str) -> None:
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def _columns(frozen: Frozen) -> list[str]:
    """Return the table's columns, or none if it is not yet migrated far enough to be guarded."""
    if frozen.table not in connection.introspection.table_names():
        return []
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {_name(frozen.table)} LIMIT 0")
        columns = [column[0] for column in cursor.description]
    if frozen.part_of and not (frozen.part_of[0] in columns and _columns(frozen.part_of[1])):
        return []
    return columns if set(frozen.when) <= set(columns) else []


def _refusals(frozen: Frozen, columns: Sequence[str]) -> dict[str, str]:
    """Return the condition under which each kind of statement is refused."""
    updated = frozen.holds("OLD")
    if frozen.part_of:
        updated = f"({updated} OR {frozen.holds('NEW')})"
    if frozen.free:
        differs = "IS NOT" if _is_sqlite() else "IS DISTINCT FROM"
        fixed = [_name(column) for column in columns if column not in frozen.free]
        updated += f" AND ({' OR '.join(f'OLD.{c} {differs} NEW.{c}' for c in fixed)})"
    refusals = {"UPDATE": updated, "DELETE": frozen.holds("OLD")}
    inserted = [frozen.holds("NEW")] if frozen.is_sealed else []
    if _is_sqlite():
        # INSERT OR REPLACE deletes the row in its way without firing that row's trigger.
        inserted.append(frozen.any_row("kept", f"kept.{frozen.key} = NEW.{frozen.key}"))
    else:
        refusals["TRUNCATE"] = frozen.any_row("kept")
    return refusals | ({"INSERT": " OR ".join(inserted)} if inserted else {})


def _trigger(frozen: Frozen, event: str, condition: str) -> list[str]:
    name, why = f"{_PREFIX}{frozen.table}_{event.lower()}", _text(frozen.message)
    head = f"CREATE TRIGGER {name} BEFORE {event} ON {_name(frozen.table)}"
    if _is_sqlite():
        return [f"{head} WHEN {condition} BEGIN SELECT RAISE(ABORT, {why}); END"]
    row = {"DELETE": "OLD", "TRUNCATE": "NULL"}.get(event, "NEW")
    level = "STATEMENT" if event == "TRUNCATE" else "ROW"
    body = f"BEGIN IF {condition} THEN PERFORM {_REFUSE}({why}); END IF; RETURN {row}; END"
    return [
        f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $${body}$$",
        f"{head} FOR EACH {level} EXECUTE FUNCTION {name}()",
    ]


def _define_refusal(body: str) -> None:
    head = f"CREATE OR REPLACE FUNCTION {_REFUSE}(why text) RETURNS void LANGUAGE plpgsql"
    _execute(f"{head} AS $$BEGIN {body} END$$")


@transaction.atomic
def drop_triggers() -> None:
    if _is_sqlite():
        listing, drop = "SELECT name FROM sqlite_master WHERE type = 'trigger'", "DROP TRIGGER {}"
    else:
        listing = "SELECT proname FROM pg_proc WHERE pronamespace = current_schema()::regnamespace"
        drop = "DROP FUNCTION {} CASCADE"
    with connection.cursor() as cursor:
        cursor.execute(listing)
        names = [name for (name,) in cursor.fetchall() if name.startswith(_PREFIX)]
    _execute(*(drop.format(name) for name in names))


@transaction.atomic
def install_triggers() -> None:
    drop_triggers()
    if not _is_sqlite():
        _define_refusal(_RAISE)
    for frozen in records:
        if columns := _columns(frozen):
            for event, condition in _refusals(frozen, columns).items():
                _execute(*_trigger(frozen, event, condition))


@contextmanager
def thawed() -> Iterator[None]:
    """A transaction that may change anything, for emptying a demo's or a test's database.

    The guard is back before it commits, so no other connection ever finds it gone.
    """
    with transaction.atomic():
        if _is_sqlite():
            drop_triggers()
            yield
            install_triggers()
        else:
            # Dropping a trigger would lock its table against readers too.
            _define_refusal("")
            yield
            _define_refusal(_RAISE)


def before_migrations(plan: Sequence[object] = (), **_signal: Any) -> None:
    if plan:
        drop_triggers()


def after_migrations(**_signal: Any) -> None:
    install_triggers()
