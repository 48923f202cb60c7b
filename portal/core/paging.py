"""A table's pages, with a count that stops."""

from functools import cached_property
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet

_ROWS_PER_PAGE = 25
_LONGEST_NUMBER = 9


class _Pages(Paginator[Any]):
    def __init__(self, table: Any, most_rows: int) -> None:
        super().__init__(table.rows, _ROWS_PER_PAGE)
        self._records, self._most_rows = table.data.data, most_rows

    @cached_property
    def count(self) -> int:
        if isinstance(self._records, QuerySet):
            return self._records.order_by()[: self._most_rows].count()
        return len(self._records)

    @property
    def has_more(self) -> bool:
        return isinstance(self._records, QuerySet) and self.count == self._most_rows


def paginate(table: Any, page: str) -> None:
    """The count reaches past the asked page, so every row can be paged to."""
    number = int(page) if page.isdecimal() and len(page) <= _LONGEST_NUMBER else 1
    table.paginator = _Pages(table, max(table.counted_rows, (number + 1) * _ROWS_PER_PAGE))
    table.page = table.paginator.get_page(number)
