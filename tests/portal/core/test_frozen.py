from contextlib import contextmanager

import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction

from portal.core import frozen
from portal.core.models import AuditEntry
from portal.invoices.models import Invoice, InvoiceFile, InvoiceLine, Week
from portal.parties.models import Party
from portal.runs.models import Run, RunFiles, Statement
from tests.market import DAY, NOW


@contextmanager
def refused():
    with pytest.raises(IntegrityError, match="never changes"), transaction.atomic():
        yield


def sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)


def assert_frozen(model, column, value):
    before, table = list(model.objects.values()), model._meta.db_table
    assert before
    with refused():
        model.objects.update(**{column: value})
    with refused():
        sql(f"UPDATE {table} SET {column} = '{value!s}'")
    with refused():
        sql(f"DELETE FROM {table}")
    with refused():
        if connection.vendor == "sqlite":
            sql(f"INSERT OR REPLACE INTO {table} SELECT * FROM {table}")
        else:
            sql("SET CONSTRAINTS ALL IMMEDIATE")
            sql(f"TRUNCATE {table} CASCADE")
    assert list(model.objects.values()) == before


def add_line(invoice):
    return invoice.lines.create(
        position=1, is_sale=True, amount_cents=-100, vat_category="S", vat_rate_bp=0
    )


def make_draft(market, name):
    week = Week.objects.get_or_create(tso=market.tso, first_day=DAY, drafted_at=NOW)[0]
    sums = {"net_cents": -100, "vat_cents": 0, "total_cents": -100}
    invoice = week.invoices.create(tso=market.tso, party=market.party(name), role="brp", **sums)
    add_line(invoice)
    return invoice


def issue(invoice):
    Invoice.objects.filter(pk=invoice.pk).update(state="issued", number=1)


def test_an_audit_entry_never_changes(sweden):
    assert_frozen(AuditEntry, "summary", "Nothing happened")
    with refused():
        AuditEntry.objects.first().delete()


@pytest.mark.rule("RUN-2")
@pytest.mark.parametrize("kind", ["final", "correction"])
def test_a_binding_run_never_changes(run, kind):
    Run.objects.update(kind=kind)
    assert_frozen(Run, "kind", "preliminary")
    assert_frozen(Statement, "total_cents", 1)
    with refused():
        RunFiles.objects.update(result_zip=b"")
    with refused():
        RunFiles.objects.all().delete()
    with refused():
        Statement.objects.update(is_current=False, earlier_charges_cents={})
    stranger = Party.objects.create(tso=run.tso, name="Gamma", likeness="gamma")
    with refused():
        run.statements.create(party=stranger, total_cents=1, charges_cents={}, details=b"")


@pytest.mark.rule("RUN-2")
def test_a_final_statement_can_still_be_checked_and_replaced(run):
    Run.objects.update(kind="final")
    assert Statement.objects.update(is_current=False, checked_at=NOW, checked_by="Alpha") == 2


@pytest.mark.rule("RUN-2")
@pytest.mark.parametrize(("kind", "state"), [("preliminary", "done"), ("final", "running")])
def test_a_run_that_does_not_bind_is_not_frozen(run, kind, state):
    Run.objects.update(kind=kind, state=state)
    assert Statement.objects.update(total_cents=1) == 2
    for model in (Statement, RunFiles, Run):
        assert model.objects.all().delete()[0]


@pytest.mark.rule("INV-3")
def test_an_issued_invoice_never_changes(sweden):
    invoice = make_draft(sweden, "Alpha")
    issue(invoice)
    invoice.files.create(extension="pdf", content=b"%PDF")
    assert_frozen(Invoice, "total_cents", -1)
    assert_frozen(InvoiceLine, "amount_cents", -1)
    assert_frozen(InvoiceFile, "extension", "xml")
    with refused():
        add_line(invoice)
    with refused():
        make_draft(sweden, "Beta").lines.update(invoice=invoice)


@pytest.mark.rule("INV-3")
def test_a_draft_beside_an_issued_invoice_can_change_and_go(sweden):
    issue(make_draft(sweden, "Alpha"))
    draft = make_draft(sweden, "Beta")
    assert draft.lines.update(amount_cents=-1) == 1
    draft.delete()
    assert Invoice.objects.count() == InvoiceLine.objects.count() == 1


def test_the_guard_is_back_after_a_thaw_even_if_it_failed(sweden):
    with frozen.thawed():
        AuditEntry.objects.update(summary="Thawed")
    assert_frozen(AuditEntry, "summary", "Again")
    with pytest.raises(ZeroDivisionError), frozen.thawed():
        AuditEntry.objects.update(summary=1 / 0)
    assert_frozen(AuditEntry, "summary", "Again")


@pytest.mark.django_db(transaction=True)
def test_migrating_back_and_forth_leaves_what_exists_guarded(sweden):
    try:
        call_command("migrate", "runs", "0001", verbosity=0)
        assert_frozen(AuditEntry, "summary", "Half migrated")
    finally:
        call_command("migrate", verbosity=0)
    issue(make_draft(sweden, "Alpha"))
    assert_frozen(InvoiceLine, "amount_cents", -1)
