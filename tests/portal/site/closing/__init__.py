"""The scenes' records after the delivery day. Each area can `equip` a scene and `crowd` it."""

from tests.portal.site.closing import (
    collateral,
    disputes,
    documents,
    insight,
    invoices,
    payments,
    positions,
    runs,
    trades,
)

AREAS = (positions, trades, runs, insight, invoices, documents, payments, collateral, disputes)
