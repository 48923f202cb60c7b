"""What the lists, pages and serializers of obligations' records share."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import django_filters
import django_tables2 as tables
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from portal.core.access import Actor
from portal.core.api.endpoints import MomentField, Serializer
from portal.core.api.records import megawatts
from portal.core.commands.declaring import Button
from portal.core.commands.forms import code_choices
from portal.core.formatting import span_label
from portal.core.tables import MINOR, CodeColumn, DayFilter, OwnedFilter, Table
from portal.obligations.words import when_label
from settlement.codes import Product
from settlement.obligations.portions import runs_of
from settlement.periods import day_end, day_start, delivery_day, to_utc


class SpanFilter(OwnedFilter):
    day = DayFilter(label=_("Delivery day"), method="_touching")

    def _touching(self, found: Any, name: str, day: date) -> Any:
        return found.filter(start__lt=to_utc(day_end(day)), end__gt=to_utc(day_start(day)))


class MarketFilter(SpanFilter):
    product = django_filters.ChoiceFilter(label=_("Product"), choices=code_choices(Product))


class WhenColumn(tables.Column):
    def __init__(self, **options: Any) -> None:
        super().__init__(verbose_name=_("When"), **options)

    def render(self, record: Any) -> str:
        return when_label(record.start, record.end)


class NamedTable(Table):
    id = tables.Column(verbose_name=_("Number"), linkify=True)

    def render_id(self, record: Any) -> str:
        return str(record)


class MarketTable(NamedTable):
    start = WhenColumn()
    product = CodeColumn(Product, verbose_name=_("Product"))
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)


class HourTable(NamedTuple):
    """A record's hours, with those that read alike joined."""

    headings: Sequence[Any]
    rows: list[tuple[str, Sequence[Any]]]

    @staticmethod
    def of(headings: Sequence[Any], cells: Mapping[int, Sequence[Any]]) -> "HourTable":
        label = span_label if len({delivery_day(hour) for hour in cells}) == 1 else when_label
        return HourTable(headings, [(label(a, b), own) for a, b, own in runs_of(cells)])


def in_one_step(actor: Actor, buttons: Iterable[Button], *urls: str) -> list[Button]:
    """These commands' forms hold only what staff have to say, so a BSP needs no page for them."""
    return [b._replace(posts=b.posts or (b.url in urls and not actor.is_staff)) for b in buttons]


class HourlyMwSerializer(Serializer):
    start = MomentField()
    mw = megawatts("watts")


class StateField(serializers.CharField):
    def __init__(self) -> None:
        super().__init__(help_text="`active` or `withdrawn`.")
