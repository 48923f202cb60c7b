"""A stored working, and a debt's items, as the pages show them."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.collateral.debts import ITEM_KINDS, Item
from portal.collateral.inputs import Working
from portal.core.formatting import day_label
from portal.invoices.models.weeks import week_label
from settlement.collateral.terms import Method
from settlement.money import divide, format_fixed


class Row(NamedTuple):
    text: str
    url: str
    amount_cents: int


class Group(NamedTuple):
    label: str
    amount_cents: int
    rows: list[Row]


def _row(item: Item) -> Row:
    text, route = item.name, ""
    if item.kind == "invoice":
        text, route = _("No. %(number)s") % {"number": item.name}, "invoices:invoice"
    elif item.kind == "draft":
        text = week_label(date.fromisoformat(item.name))
        # It has no link, since a party cannot open a draft.
    elif item.kind != "extra":
        text, route = day_label(date.fromisoformat(item.name)), "runs:statement"
    return Row(text, route and reverse(route, args=[item.record_id]), item.amount_cents)


def debt_groups(items: Sequence[Item]) -> list[Group]:
    groups = (
        (label, [_row(item) for item in items if item.kind == kind])
        for kind, label in ITEM_KINDS.items()
    )
    return [
        Group(str(label), sum(row.amount_cents for row in rows), rows)
        for label, rows in groups
        if rows
    ]


def shown_working(working: Working) -> dict[str, Any]:
    if working["method"] == Method.NET_DEBT:
        return working | {"groups": debt_groups([Item(**item) for item in working["items"]])}
    total_wh = sum(zone["weight_wh"] for zone in working["zones"]) or 1
    return working | {
        "volume_wh": working["v1_wh"] + working["v2_wh"],
        "invoices": [
            one | {"week": week_label(date.fromisoformat(one["week"]))}
            for one in working["invoices"]
        ],
        "zones": [
            zone | {"percent": format_fixed(divide(zone["weight_wh"] * 10_000, total_wh), 2)}
            for zone in working["zones"]
        ],
    }
