"""What the endpoints for other platforms' clients share: areas, intervals and the rate limit."""

from collections.abc import Sequence
from datetime import date

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from rest_framework.exceptions import Throttled

from portal.core.api.base import Throttle
from portal.markets.models import Tso
from settlement.codes import ZONE_EIC
from settlement.periods import DAY_S, days_touched
from settlement.reading.words import listed, quoted

_DAYS_PER_REQUEST = 31
_ZONES = {code: zone for zone, eic in ZONE_EIC.items() for code in (zone, eic)}


class BadParameter(Exception):
    def __init__(self, name: str, message: str) -> None:
        self.name, self.message = name, message
        super().__init__(f"{name}: {message}")


def zone_of(code: str, name: str) -> str:
    """eSett writes some codes with underscores."""
    if zone := _ZONES.get(code.strip().upper().replace("_", "-")):
        return zone
    served = [f"{ZONE_EIC[zone]} ({zone})" for zone in tsos_by_zone()]
    lead = _("%s is no Nordic bidding zone.") % quoted(code) if code else _("It is missing.")
    advice = _("Give %s.") % listed(served, "or") if served else ""
    raise BadParameter(name, f"{lead} {advice}".strip())


def tsos_by_zone() -> dict[str, Tso]:
    return {zone: tso for tso in Tso.objects.all() for zone in tso.zones}


def days_asked(start: int, end: int, end_name: str) -> list[date]:
    if end <= start:
        raise BadParameter(end_name, _("The end has to come after the start."))
    if end - start > (most := settings.KVART_INTERVAL_DAYS) * DAY_S:
        message = _("One request may span %(most)d days. Ask for the rest apart.")
        raise BadParameter(end_name, message % {"most": most})
    return days_touched(start, end)


def count_request(request: HttpRequest) -> None:
    """Raise `Throttled` past the limit for callers without a token."""
    Throttle().allow_request(request, None)  # type: ignore[arg-type]


def count_further_months(request: HttpRequest, days: Sequence[date]) -> None:
    """A long interval is more work, and so counts as one request for each month."""
    for _month in range((len(days) - 1) // _DAYS_PER_REQUEST):
        count_request(request)


def with_wait(response: HttpResponse, error: Throttled) -> HttpResponse:
    response["Retry-After"] = str(int(getattr(error, "wait", 0)))
    return response
