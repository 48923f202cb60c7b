"""A trader's three ways to send bids: the grid page, the API and a file."""

import csv
import io
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from portal.auctions.models import Bid
from settlement.periods import format_local


def standing(auction):
    return [bid.offer for bid in Bid.objects.standing().filter(auction=auction).order_by("pk")]


def as_row(offer, **more):
    """The offer as the API and a file take it."""
    row = offer.trait_values() | {
        "product": offer.product.value,
        "start": format_local(offer.start),
        "end": format_local(offer.end),
        "mw": str(Decimal(offer.w) / 10**6),
        "min_mw": offer.min_w and str(Decimal(offer.min_w) / 10**6),
        "price": str(Decimal(offer.price_cents) / 100),
    }
    return {name: value for name, value in (row | more).items() if value not in (None, "")}


def as_file(*rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return SimpleUploadedFile("bids.csv", text.getvalue().encode())


def send(api, auction, action="submit", key=None, **body):
    return api.post(
        f"/api/v1/auctions/{auction.pk}/{action}/",
        body,
        format="multipart" if "file" in body else "json",
        headers={"Idempotency-Key": key} if key else {},
    )


class GridPage:
    """Sends what a browser would: the fields that the page last showed, as they were filled in."""

    def __init__(self, client, auction, **query):
        self.client, self.url = client, f"/auctions/{auction.pk}/bid/"
        self._show(client.get(self.url, query))

    def _show(self, response):
        self.response = response
        if response.status_code == 200:
            self.tree = html.fromstring(response.content.decode())
            forms = self.tree.xpath("//form[@id='bids']")
            self.fields = {}
            for name, value in forms[0].form_values() if forms else ():
                self.fields.setdefault(name, []).append(value)
        return self

    @property
    def text(self):
        return " ".join(self.tree.xpath("//main")[0].text_content().split())

    @property
    def is_received(self):
        return self.response.status_code == 302 and "/submissions/" in self.response.url

    @property
    def faulty(self):
        return sorted(self.tree.xpath("//*[@aria-invalid='true']/@name"))

    @property
    def doubted(self):
        return self.tree.xpath("//td[@class='is-doubted']/input/@name")

    def lines(self, market):
        """The keys of the lines of a product and zone, such as `fcr_n SE1`."""
        return [line.split()[0] for line in self.fields["line"] if line.endswith(market)]

    def figures(self, label):
        cells = self.tree.xpath("(//tr[starts-with(th, $label)])[1]/td", label=label)
        return [cell.text_content() for cell in cells]

    def choose(self, line, **controls):
        for name, value in controls.items():
            [control] = self.tree.xpath("//*[@name=$name]", name=f"{line}-{name}")
            assert control.tag != "select" or str(value) in control.value_options
            self.fields[f"{line}-{name}"] = [value]
        return self

    def type(self, line, hours, **rows):
        for row, text in rows.items():
            for number in hours:
                assert f"{line}.{row}.{number}" in self.fields
                self.fields[f"{line}.{row}.{number}"] = [text]
        return self

    def confirm(self):
        self.fields["confirmed"] = self.tree.xpath("//input[@name='confirmed']/@value")
        return self

    def press(self, value, name="do"):
        return self._show(self.client.post(self.url, self.fields | {name: value}))

    def upload(self, file, do="upload", **more):
        seen = {name: self.tree.xpath(f"//*[@name='{name}']/@value") for name in _SEEN}
        return self._show(self.client.post(self.url, seen | more | {"do": do, "file": file}))


_SEEN = ("version", "token")
