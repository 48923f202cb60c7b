"""Which VAT a party is charged on which day (INV-3)."""

from collections import defaultdict
from datetime import date
from functools import cache

from portal.invoices.models import VatRate
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.billing.vat import Vat, VatCategory


class VatBook:
    """Without a rate of its own, a domestic party pays the standard one, and a foreign one none."""

    def __init__(self, tso: Tso, calendar: Calendar) -> None:
        self._country = tso.country
        self._standard_bp = cache(lambda day: int(calendar.figures(day)["vat_percent"] * 100))
        self._rates: dict[int, list[VatRate]] = defaultdict(list)
        for rate in VatRate.objects.filter(tso=tso):
            self._rates[rate.party_id].append(rate)

    def of(self, party: Party, day: date) -> Vat:
        own = next((rate for rate in self._rates[party.pk] if rate.first_day <= day), None)
        is_foreign = party.country not in ("", self._country)
        if own.is_reverse_charge if own else is_foreign:
            return Vat(VatCategory.REVERSE_CHARGE)
        return Vat.at(own.rate_bp if own else self._standard_bp(day))
