import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from portal.core.access import Role
from portal.core.dated import PERIOD_STATES
from portal.core.pages import CommandsColumn, party_column
from portal.core.tables import (
    MINOR,
    DateColumn,
    FigureColumn,
    MomentColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.parties import commands
from portal.parties.models import MARKET_ROLES, BankAccount, Party

AGREEMENT_STATES = [*PERIOD_STATES, ("waiting", _("Under notice"))]


class PartyTable(Table):
    name = tables.Column(verbose_name=_("Party"), linkify=True)
    roles_label = tables.Column(verbose_name=_("Roles"), order_by=("is_bsp", "is_brp"))
    company_number = tables.Column(verbose_name=_("Company number"), attrs=MINOR)
    user_count = FigureColumn(verbose_name=_("Users"))


class PartyFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(label=_("Name"), lookup_expr="icontains")
    role = django_filters.ChoiceFilter(
        label=_("Role"),
        choices=[*MARKET_ROLES, (Role.APPLICANT.value, _("No role yet"))],
        method="_with_role",
    )

    def _with_role(self, parties: QuerySet[Party], name: str, role: str) -> QuerySet[Party]:
        if role == Role.APPLICANT:
            return parties.filter(is_bsp=False, is_brp=False, data_provider=None)
        return parties.filter(**{f"is_{role}": True})


class StaffTable(Table):
    is_prose = True
    email = tables.Column(verbose_name=_("E-mail"), accessor="user__email")
    rights_label = tables.Column(verbose_name=_("Rights"), orderable=False)
    has_second_factor = tables.Column(verbose_name=_("Second factor"), attrs=MINOR)
    last_login = MomentColumn(
        verbose_name=_("Last sign-in"), accessor="user__last_login", default=_("Never"), attrs=MINOR
    )
    buttons = CommandsColumn(commands.STAFF_MEMBERS)

    def render_has_second_factor(self, value: bool) -> str:
        return str(_("Yes") if value else _("No"))


class MemberTable(StaffTable):
    party = party_column()
    buttons = CommandsColumn(commands.MEMBERSHIPS)

    class Meta:
        sequence = ("email", "party", "...", "buttons")


class StaffFilter(django_filters.FilterSet):
    email = django_filters.CharFilter("user__email", "icontains", label=_("E-mail"))


class MemberFilter(OwnedFilter, StaffFilter):
    pass


class DelegationTable(Table):
    is_prose = True
    client = tables.Column(verbose_name=_("Company"), accessor="party__name")
    provider = tables.Column(verbose_name=_("Service provider"), accessor="provider__name")
    rights_label = tables.Column(verbose_name=_("Rights"), orderable=False)
    period = tables.Column(verbose_name=_("Period"), order_by="first_day")
    state = StateColumn(PERIOD_STATES, verbose_name=_("State"))
    buttons = CommandsColumn(commands.DELEGATIONS)


class DelegationFilter(OwnedFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=PERIOD_STATES)


class BankTable(Table):
    is_prose = True
    party = party_column()
    iban = tables.Column(verbose_name="IBAN")
    bic = tables.Column(verbose_name="BIC", attrs=MINOR)
    state = StateColumn(BankAccount.State.choices, verbose_name=_("State"))
    requested_by = tables.Column(verbose_name=_("Asked for by"), attrs=MINOR)
    decided_by = tables.Column(verbose_name=_("Decided by"), attrs=MINOR)
    buttons = CommandsColumn(commands.BANK_ACCOUNTS)


class BankFilter(OwnedFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=BankAccount.State.choices)


class AgreementTable(Table):
    is_prose = True
    party = party_column()
    role = tables.Column(verbose_name=_("Role"))
    first_day = DateColumn(verbose_name=_("First day"))
    last_day = DateColumn(verbose_name=_("Last day"))
    state = StateColumn(AGREEMENT_STATES, verbose_name=_("State"))
    reference = tables.Column(verbose_name=_("Reference"), attrs=MINOR)
    buttons = CommandsColumn(commands.AGREEMENTS)


class AgreementFilter(OwnedFilter):
    role = django_filters.ChoiceFilter(label=_("Role"), choices=MARKET_ROLES)
    state = django_filters.ChoiceFilter(label=_("State"), choices=AGREEMENT_STATES)
