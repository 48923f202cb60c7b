import django_filters
import django_tables2 as tables
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from portal.core import audit
from portal.core.access import STAFF, Actor, page_for
from portal.core.commands.declaring import Button, Commands
from portal.core.pages import CommandsColumn, list_page, record_page
from portal.core.tables import MINOR, Table
from portal.markets.commands import ADMINISTRATION, DATA_PROVIDERS, GRID_AREAS
from portal.markets.models import DataProvider, GridArea, Tso


@page_for(STAFF)
def administration(request: HttpRequest, actor: Actor) -> HttpResponse:
    tso, missing = Tso.objects.get(pk=actor.tso_id), _("Not given")
    facts = [
        (_("Postal address"), tso.address or missing),
        (_("VAT number"), tso.vat_number or missing),
        ("IBAN", tso.iban or missing),
        ("BIC", tso.bic or missing),
        (_("Second factor required of"), tso.get_second_factor_display()),
        (
            _("Auction results"),
            _("After review") if tso.reviews_results else _("Published at once"),
        ),
    ]
    buttons = ADMINISTRATION.buttons(actor)
    return record_page(request, actor, tso, ADMINISTRATION, facts=facts, buttons=buttons)


class GridAreaTable(Table):
    code = tables.Column(verbose_name=_("Code"))
    name = tables.Column(verbose_name=_("Name"))
    zone = tables.Column(verbose_name=_("Zone"))
    grid_company = tables.Column(verbose_name=_("Grid company"), attrs=MINOR)
    buttons = CommandsColumn(GRID_AREAS)


class NameFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(label=_("Name"), lookup_expr="icontains")


class GridAreaFilter(NameFilter):
    code = django_filters.CharFilter(label=_("Code"), lookup_expr="icontains")
    zone = django_filters.CharFilter(label=_("Zone"), lookup_expr="iexact")


@page_for(STAFF)
def grid_area_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        GridAreaTable,
        GridArea.objects.visible_to(actor).filter(withdrawn_at=None),
        filters=GridAreaFilter,
        title=_("Grid areas"),
        lead=_("Meter data and retailers name these. A metering point lies in its area's zone."),
        empty=_("None yet. Until there are, metering points are registered without one."),
        buttons=GRID_AREAS.buttons(actor),
        history=audit.history_of(actor, GridArea),
    )


on_a_data_provider = [DATA_PROVIDERS]
"""The commands that staff find beside a provider. Later areas add theirs."""


class _ProviderCommands(Commands):
    def buttons(self, actor: Actor, record: Model | None = None) -> list[Button]:
        return [button for found in on_a_data_provider for button in found.buttons(actor, record)]


class DataProviderTable(Table):
    name = tables.Column(verbose_name=_("Name"))
    market_code = tables.Column(verbose_name=_("EIC or GS1 code"), attrs=MINOR)
    deliveries_label = tables.Column(verbose_name=_("Delivers"), orderable=False)
    contact_email = tables.Column(verbose_name=_("Contact"), attrs=MINOR)
    buttons = CommandsColumn(_ProviderCommands(DATA_PROVIDERS.route, DATA_PROVIDERS.own))


@page_for(STAFF)
def data_provider_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        DataProviderTable,
        DataProvider.objects.visible_to(actor).filter(withdrawn_at=None),
        filters=NameFilter,
        title=_("Data providers"),
        lead=_("Who owes you meter data, exchange trades and grid-area imbalances."),
        empty=_("None yet. Add the data hub, the grid companies and the exchanges."),
        buttons=DATA_PROVIDERS.buttons(actor),
        history=audit.history_of(actor, DataProvider),
    )
