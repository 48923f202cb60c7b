"""Answers the queries of ENTSO-E's transparency platform, for the clients written for it."""

import re
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import UTC, datetime
from functools import cached_property
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from rest_framework.exceptions import Throttled

from portal.core import clock
from portal.core.access import open_page
from portal.core.downloads import download
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.public.opendata import asking
from portal.public.opendata.asking import BadParameter
from portal.public.opendata.capacity import capacity_hours
from portal.public.opendata.energy import PublishedEnergy, PublishedPrice
from settlement.cim import publications
from settlement.cim.codes import EIC, Coded
from settlement.cim.publications import BUSINESS_TYPES, Figure, Heading
from settlement.codes import ZONE_EIC, Auction, Product, Reserve
from settlement.periods import HOUR_S, QUARTER_S, to_instant
from settlement.reading.words import listed, quoted
from settlement.writing.tables import zip_bytes

_XML = "text/xml"
"""Without a charset, or entsoe-py does not look for the words below."""
_NO_DATA = "No matching data found"
_DAILY, _MONTHLY, _HOURLY = "A01", "A03", "A13"
_AGREEMENTS = (_DAILY, "A02", _MONTHLY, "A04", "A06", _HOURLY)
_FCR, _AFRR, _MFRR = "A52", "A51", "A47"
_CONTRACTS = {
    (_FCR, _DAILY): (Reserve.FCR, Auction.FIRST),
    (_FCR, _HOURLY): (Reserve.FCR, Auction.SECOND),
    (_AFRR, _DAILY): (Reserve.AFRR, Auction.MAIN),
    (_MFRR, _DAILY): (Reserve.MFRR, Auction.MAIN),
    (_MFRR, _MONTHLY): (Reserve.MFRR_D, Auction.MAIN),
}
"""By process and agreement. Clients average two series of one direction, so each has one."""
_IN_MFRR = {Product.MFRR_D_UP: Product.MFRR_UP, Product.MFRR_D_DOWN: Product.MFRR_DOWN}
_FIRST_YEAR, _LAST_YEAR = 1990, 2100


class _NoData(Exception):
    pass


class _Query:
    def __init__(self, request: HttpRequest) -> None:
        self._given = {name.lower(): text.strip() for name, text in request.GET.dict().items()}
        self.now = clock.now()
        self.kind = self.code("documentType", _ANSWERS)
        self.start, self.end = self._instant("periodStart"), self._instant("periodEnd")
        self.days = asking.days_asked(self.start, self.end, "periodEnd")

    def text(self, name: str) -> str:
        return self._given.get(name.lower(), "")

    def code(self, name: str, known: Collection[str], default: str | None = None) -> str:
        if (code := self.text(name).upper()) in known:
            return code
        if not code and default is not None:
            return default
        lead = _("%s is not served here.") % quoted(code) if code else _("It is missing.")
        raise BadParameter(name, f"{lead} {_('Give %s.') % listed(known, 'or')}")

    def _instant(self, name: str) -> int:
        try:
            if not re.fullmatch("[0-9]{12}", text := self.text(name)):
                raise ValueError
            moment = datetime.strptime(text, "%Y%m%d%H%M").replace(tzinfo=UTC)
        except ValueError:
            message = _("Give a time in UTC as yyyyMMddHHmm, such as 202606232200.")
            raise BadParameter(name, message) from None
        if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
            years = {"first": _FIRST_YEAR, "last": _LAST_YEAR}
            raise BadParameter(name, _("Give a year from %(first)d to %(last)d.") % years)
        return to_instant(moment)

    @cached_property
    def _place(self) -> tuple[Tso, str, str]:
        """The TSO, the zone, and the code that the answer names its area by."""
        is_day_ahead = self.kind == publications.DAY_AHEAD_PRICES
        name = "in_Domain" if is_day_ahead else "controlArea_Domain"
        tsos, code = asking.tsos_by_zone(), self.text(name)
        if self.kind == publications.CONTRACTED_RESERVES and self.text("processType") == _FCR:
            # FCR has one price in all zones, so the control area can be asked for too.
            for zone, tso in tsos.items():
                if code == tso.available_rulebooks[0].activation.control_area_eic:
                    return tso, zone, code
        if (zone := asking.zone_of(code, name)) not in tsos:
            raise _NoData
        return tsos[zone], zone, ZONE_EIC[zone]

    @property
    def zone(self) -> str:
        return self._place[1]

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self._place[0].pk)

    @cached_property
    def energy(self) -> PublishedEnergy:
        return PublishedEnergy(self.calendar, self.days, [self.zone], self.now)

    @property
    def heading(self) -> Heading:
        tso, _zone, area = self._place
        sender = Coded(EIC, tso.available_rulebooks[0].activation.operator_eic)
        return Heading(uuid.uuid4().hex, sender, Coded(EIC, area), to_instant(self.now))

    def require_first_page(self) -> None:
        """Everything is on it, and a client asks on until it is told that there is no more."""
        if not re.fullmatch("[0-9]{0,9}", offset := self.text("offset")):
            raise BadParameter("offset", _("Give a whole number from 0."))
        if int(offset or 0):
            raise _NoData

    def _holds(self, figure: Figure) -> bool:
        return figure.start < self.end and self.start < figure.start + figure.period_s

    def within(self, figures: Iterable[Figure]) -> list[Figure]:
        if found := list(filter(self._holds, figures)):
            return found
        raise _NoData

    def by_product(self, figures: Iterable[tuple[Product, Figure]]) -> dict[Product, list[Figure]]:
        found = defaultdict(list)
        for product, figure in figures:
            if self._holds(figure):
                found[product].append(figure)
        if not found:
            raise _NoData
        return {product: found[product] for product in Product if product in found}

    def business_types(self) -> Collection[str]:
        known = dict.fromkeys([*BUSINESS_TYPES.values(), "A98"])
        return [code] if (code := self.code("businessType", known, "")) else known


def _priced(row: PublishedPrice, cents: int) -> Figure:
    return Figure(row.price.start, row.period_s, row.currency, cents)


def _zipped(name: str, documents: list[bytes]) -> HttpResponse:
    named = {f"{number:03d}-{name}.xml": own for number, own in enumerate(documents, 1)}
    return download(f"{name}.zip", zip_bytes(named))


def _imbalance_prices(query: _Query) -> HttpResponse:
    figures = query.within(_priced(row, row.price.imbalance_cents) for row in query.energy.prices())
    return _zipped("imbalance-prices", publications.imbalance_prices(query.heading, figures))


def _activation_prices(query: _Query) -> HttpResponse:
    query.code("processType", [publications.REALISED], publications.REALISED)
    wanted = query.business_types()
    figures = query.by_product(
        (product, _priced(row, cents))
        for row in query.energy.prices()
        for product, cents in (
            (Product.MFRR_UP, row.price.up_cents),
            (Product.MFRR_DOWN, row.price.down_cents),
            *row.afrr_cents.items(),
        )
        if BUSINESS_TYPES[product.reserve] in wanted
    )
    return HttpResponse(publications.activation_prices(query.heading, figures), content_type=_XML)


def _activated_energy(query: _Query) -> HttpResponse:
    wanted, sums_wh = query.business_types(), Counter[tuple[Product, int, int]]()
    for total in query.energy.totals():
        if BUSINESS_TYPES[total.product.reserve] in wanted:
            sums_wh[_IN_MFRR.get(total.product, total.product), total.start, total.end] += total.wh
    figures = query.by_product(
        (product, Figure(start, end - start, micro_units=wh))
        for (product, start, end), wh in sums_wh.items()
    )
    return HttpResponse(publications.activated_energy(query.heading, figures), content_type=_XML)


def _contracted_reserves(query: _Query) -> HttpResponse:
    query.code("businessType", [publications.PROCURED_CAPACITY], "")
    process = query.code("processType", (_FCR, _AFRR, _MFRR))
    agreement = query.code("type_MarketAgreement.Type", _AGREEMENTS, _DAILY)
    query.require_first_page()
    figures = query.by_product(
        (row.product, Figure(row.start, HOUR_S, row.currency, row.price_cents, row.bought_w))
        for row in capacity_hours(query.calendar, query.days, [query.zone])
        if (row.product.reserve, row.auction) == _CONTRACTS.get((process, agreement))
    )
    documents = publications.contracted_reserves(query.heading, process, agreement, figures)
    return _zipped("contracted-reserves", documents)


def _day_ahead_prices(query: _Query) -> HttpResponse:
    query.require_first_page()
    figures = query.within(
        Figure(start, QUARTER_S, query.calendar.require_rulebook(day).currency, cents)
        for day in query.days
        for start, cents in query.energy.day_ahead_cents(query.zone, day).items()
    )
    return HttpResponse(publications.day_ahead_prices(query.heading, figures), content_type=_XML)


_ANSWERS: dict[str, Callable[[_Query], HttpResponse]] = {
    publications.DAY_AHEAD_PRICES: _day_ahead_prices,
    publications.CONTRACTED_RESERVES: _contracted_reserves,
    publications.ACTIVATED_ENERGY: _activated_energy,
    publications.ACTIVATION_PRICES: _activation_prices,
    publications.IMBALANCE_PRICES: _imbalance_prices,
}


def _acknowledgement(text: str, status: HTTPStatus) -> HttpResponse:
    content = publications.no_document(uuid.uuid4().hex, to_instant(clock.now()), text)
    return HttpResponse(content, content_type=_XML, status=status)


@open_page
@require_safe
def answer(request: HttpRequest) -> HttpResponse:
    """`securityToken` is not read: the data is open."""
    try:
        asking.count_request(request)
        query = _Query(request)
        if not query.text("offset").strip("0"):
            asking.count_further_months(request, query.days)
        return _ANSWERS[query.kind](query)
    except _NoData:
        return _acknowledgement(f"{_NO_DATA} for this area and interval.", HTTPStatus.OK)
    except BadParameter as error:
        return _acknowledgement(str(error), HTTPStatus.BAD_REQUEST)
    except Throttled as error:
        response = _acknowledgement(str(error.detail), HTTPStatus.TOO_MANY_REQUESTS)
        return asking.with_wait(response, error)
