from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.heartbeats import beating
from portal.auctions.extending import published_hooks, withdrawing_hooks
from portal.core import registry
from portal.core.access import STAFF_AND_PARTIES
from portal.core.registry import DueWork, Tab
from portal.exchange.handling import outgoing_labels
from portal.exchange.outbox import availability, capacity_results, energy_results, orders
from portal.exchange.outbox.posting import Kind
from portal.runs.extending import finished_hooks

outgoing_labels.update(Kind.choices)
extending.order_hooks.append(orders.send_order)
beating.sent_hooks.append(orders.send_heartbeats)
published_hooks.append(capacity_results.send_published)
withdrawing_hooks.append(capacity_results.send_withdrawn)
finished_hooks.append(energy_results.report_priced)
registry.due_work += [
    DueWork(energy_results.report_ended),
    DueWork(availability.report_unavailable, can_wait=True),
]
registry.tabs.append(
    Tab("exchange:messages", 10, _("Outbox"), "exchange:outbox", STAFF_AND_PARTIES)
)
