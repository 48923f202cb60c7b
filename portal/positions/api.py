from typing import Any

from rest_framework import mixins, serializers

from portal.core.access import STAFF_AND_BRPS
from portal.core.api.endpoints import Endpoint, routes
from portal.core.series import as_optional
from portal.markets.api import DaySeriesSerializer
from portal.positions.models import VolumeSeries
from portal.positions.views import VolumeFilter, listed_series
from settlement.money import format_mega
from settlement.periods import day_start


class VolumeSeriesSerializer(DaySeriesSerializer):
    brp = serializers.CharField()
    zone = serializers.CharField()
    kind = serializers.CharField()

    def to_representation(self, series: VolumeSeries) -> dict[str, Any]:
        return super().to_representation(
            {
                "brp": series.owner.brp.name,
                "zone": series.owner.zone,
                "kind": series.kind,
                "day": series.day,
                "version": series.version,
                "start": day_start(series.day),
                "unit": "MWh",
                "values": [
                    None if v is None else format_mega(v) for v in as_optional(series.values)
                ],
            }
        )


class Volumes(mixins.ListModelMixin, Endpoint):
    """BRPs' volumes, a day per series. To change them, import a file."""

    roles = STAFF_AND_BRPS
    model = VolumeSeries
    serializer_class = VolumeSeriesSerializer
    filterset_class = VolumeFilter

    def records(self) -> Any:
        return listed_series(self.actor)


urlpatterns = routes(volumes=Volumes)
