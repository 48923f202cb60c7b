"""Rows that come from a file or a form, and are checked alike."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

from django.utils.translation import gettext_lazy as _

from portal.core.attachments import Document
from portal.core.commands.forms import DocumentField
from portal.core.refusals import Refused, refusing_bad_input
from portal.core.uploads import reading_limits
from settlement.activation.report_sheets import read_rows
from settlement.faults import Origin, Report
from settlement.reading.columns import TableSpec
from settlement.reading.sources import Source


class _Placed(Protocol):
    @property
    def origin(self) -> Origin: ...


R = TypeVar("R", bound=_Placed)
T = TypeVar("T")


def file_field() -> DocumentField:
    return DocumentField(label=_("File"), help_text=_("CSV or a workbook."))


def rows_of(file: Document, spec: TableSpec) -> list[dict[str, Any]]:
    """Called by a form, so that no lock is held while the file is read."""
    with refusing_bad_input("file"):
        return read_rows(Source.of_bytes(file.name, file.content), spec, limits=reading_limits())


def each_checked(rows: Iterable[R], check: Callable[[R], T]) -> list[T]:
    """A form's refusal stands at its field. A file's are named together, each with its row."""
    report, results = Report(), []
    for row in rows:
        try:
            results.append(check(row))
        except Refused as refusal:
            if not row.origin.file:
                raise
            report.refuse(refusal.message, row.origin, refusal.field, refusal.rule)
    try:
        with refusing_bad_input("file"):
            report.raise_if_refused()
    except Refused as refusal:
        refusal.rule = report.faults[0].rule
        raise
    return results
