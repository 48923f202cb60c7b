from typing import Any

from rest_framework import serializers

from portal.core.access import STAFF, STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.records import RecordSerializer
from portal.markets.commands import ADMINISTRATION, DATA_PROVIDERS, GRID_AREAS
from portal.markets.models import DataProvider, GridArea, Tso
from portal.markets.register_views import GridAreaFilter, NameFilter


class AdministrationSerializer(RecordSerializer):
    class Meta:
        model = Tso
        fields = (
            "id",
            "name",
            "address",
            "vat_number",
            "iban",
            "bic",
            "second_factor",
            "reviews_results",
        )


class Administration(CommandEndpoint):
    """The TSO's own VAT and bank details, and whom it requires to use a second factor."""

    roles = STAFF
    commands = ADMINISTRATION
    serializer_class = AdministrationSerializer


class GridAreaSerializer(RecordSerializer):
    class Meta:
        model = GridArea
        fields = ("id", "code", "name", "zone", "grid_company")


class GridAreas(CommandEndpoint):
    """The grid areas that metering points can name."""

    roles = STAFF_AND_PARTIES
    commands = GRID_AREAS
    serializer_class = GridAreaSerializer
    filterset_class = GridAreaFilter

    def records(self) -> Any:
        return super().records().filter(withdrawn_at=None)


class DataProviderSerializer(RecordSerializer):
    deliveries = serializers.ListField(child=serializers.ChoiceField(DataProvider.Delivery.choices))

    class Meta:
        model = DataProvider
        fields = ("id", "name", "market_code", "contact_email", "deliveries")


class DataProviders(CommandEndpoint):
    """Who delivers meter data, exchange trades and grid-area imbalances."""

    roles = STAFF
    commands = DATA_PROVIDERS
    serializer_class = DataProviderSerializer
    filterset_class = NameFilter

    def records(self) -> Any:
        return super().records().filter(withdrawn_at=None)
