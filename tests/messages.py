"""Sends documents as a participant's system would, and reads their acknowledgements."""

from typing import NamedTuple

from lxml import etree

from portal.exchange.intake.coding import register_code
from portal.exchange.intake.receiving import receive_document
from portal.resources.models import Group
from tests.cim import texts
from tests.market import NOW


class Answer(NamedTuple):
    status: int
    content: bytes

    @property
    def is_accepted(self):
        return self._reasons("code") == ["A01"]

    @property
    def text(self):
        """What it says about the document as a whole."""
        return " ".join(self._reasons("text"))

    @property
    def series(self):
        """What it says about each rejected series, by its mRID."""
        rejected = etree.fromstring(self.content).iterfind("{*}Rejected_TimeSeries")
        return {
            one.findtext("{*}mRID"): " ".join(texts(etree.tostring(one), "text"))
            for one in rejected
        }

    def _reasons(self, name):
        found = etree.fromstring(self.content).iterfind(f"{{*}}Reason/{{*}}{name}")
        return [element.text for element in found]

    def __repr__(self):
        return f"{self.status} {self.text} {self.series}"


def send(market, name, content, now=NOW):
    """Send as the named party, or with None as staff."""
    message = receive_document(actor=market.actor(name), content=content, now=now).message
    return Answer(message.status, bytes(message.answer))


def post(api, content, content_type="application/xml"):
    response = api.generic("POST", "/api/v1/documents/", content, content_type)
    assert response["Content-Type"] == "application/xml", response.content
    return Answer(response.status_code, response.content)


def give_code(market, name, scheme, value, group=None):
    """Register the company's code, or with `group` that group's."""
    party_id = market.party(name).pk
    about = {"party_id": party_id, "group_id": group and group.pk, "now": NOW}
    return register_code(actor=market.staff, scheme=scheme, value=value, **about)


def group_of(market, name, layer="mfrr"):
    """The party's first object for a reserve, or its first station group."""
    return Group.objects.filter(party=market.party(name), layer__in=["", layer]).earliest("pk")
