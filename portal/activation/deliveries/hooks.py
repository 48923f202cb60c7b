from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.deliveries import basis, todos
from portal.activation.deliveries.commands import asks_for_reports, order_buttons
from portal.activation.deliveries.log import commands as log
from portal.activation.deliveries.log import todos as log_todos
from portal.activation.deliveries.requests import commands as requests
from portal.activation.deliveries.requests.todos import requests_to_answer
from portal.core import registry
from portal.core.access import STAFF, STAFF_AND_BSPS
from portal.core.registry import Tab

_ORDERS = "activation:orders"

extending.basis_sources.append(basis.order_rows)
extending.order_button_sources += [order_buttons, requests.order_buttons, log.LOG.buttons]
registry.todo_sources += [todos.deliveries_to_report, requests_to_answer, log_todos.log_to_keep]
registry.tabs += [
    Tab(_ORDERS, 20, _("Deliveries"), "activation:delivery_reports", STAFF_AND_BSPS),
    Tab(
        _ORDERS, 22, _("Unit figures"), "activation:unit_reports", STAFF_AND_BSPS, asks_for_reports
    ),
    Tab(_ORDERS, 24, _("Requests"), "activation:figure_requests", STAFF_AND_BSPS, asks_for_reports),
    Tab(_ORDERS, 26, _("mFRR-D log"), "activation:mfrr_d_log", STAFF, log.has_mfrr_d),
    Tab(_ORDERS, 28, _("Quarterly reports"), "activation:mfrr_d_reports", STAFF, log.has_mfrr_d),
]
