from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import COMPANIES, DATA_PROVIDERS, PARTIES, STAFF, Right
from portal.core.registry import (
    ACCOUNT,
    PARTICIPATION,
    CaseSource,
    DueWork,
    NavigationItem,
    Tab,
)
from portal.markets import register_views, registers
from portal.markets.hooks import ADMINISTRATION
from portal.parties import accounts, commands, providers, todos  # noqa: F401  Importing connects its receiver.
from portal.parties.mail import mail_notifications

ALL_PARTIES, COMPANY = "parties:parties", "parties:company"
_SHARED = [
    (10, _("Users"), "parties:memberships", COMPANIES),
    (20, _("Agreements"), "parties:agreements", PARTIES),
    (30, _("Bank accounts"), "parties:bank_accounts", PARTIES),
    (40, _("Delegations"), "parties:delegations", COMPANIES),
]

registers.after_saving.append(providers.follow_register)
register_views.on_a_data_provider.append(commands.MEMBERSHIPS)
registry.due_work.append(DueWork(mail_notifications))
registry.todo_sources += [todos.steps_to_take, todos.bank_changes_to_confirm]
registry.case_sources["bank"] = CaseSource(_("Bank change"), Right.FINANCE, todos.lone_bank_changes)
registry.party_lists += [(label, route) for _order, label, route, _roles in _SHARED]
registry.navigation += [
    NavigationItem(PARTICIPATION, 10, _("Parties"), ALL_PARTIES, "building", STAFF),
    NavigationItem(PARTICIPATION, 10, _("Standing"), "parties:standing", "list-check", COMPANIES),
    NavigationItem(ACCOUNT, 78, _("Company"), COMPANY, "building", COMPANIES),
    NavigationItem(ACCOUNT, 78, _("Users"), "parties:memberships", "user", DATA_PROVIDERS),
    NavigationItem(ACCOUNT, 79, _("API tokens"), "parties:tokens", "lock", DATA_PROVIDERS),
]
registry.tabs += [
    Tab(ALL_PARTIES, 0, _("Parties"), ALL_PARTIES, STAFF),
    *(Tab(ALL_PARTIES, order, label, route, STAFF) for order, label, route, _roles in _SHARED),
    Tab(COMPANY, 0, _("Details"), COMPANY, COMPANIES),
    *(Tab(COMPANY, *tab) for tab in _SHARED),
    Tab(COMPANY, 50, _("API tokens"), "parties:tokens", COMPANIES),
    Tab(ADMINISTRATION, 10, _("Staff"), "parties:staff", STAFF),
    Tab(ADMINISTRATION, 50, _("API tokens"), "parties:tokens", STAFF),
]
