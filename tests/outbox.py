"""A BSP's side of the outbox: it reads what waits there, and writes its answers."""

import re
from uuid import uuid4

from portal.exchange.models.messages import Message
from settlement.cim.codes import Coded
from settlement.cim.writing import document, reason
from tests.cim import texts


def waiting(kind, name=None):
    """The content of each document of a kind that waits, oldest first."""
    found = Message.objects.filter(state="waiting", kind=kind).order_by("pk")
    return [bytes(m.content) for m in found if name in (None, m.party.name)]


def response_to(order, status="A07"):
    """The order repeated with the changes that the operators' samples show."""
    swapped = {"sender": "receiver", "receiver": "sender"}
    text = re.sub(r"(sender|receiver)(?=_Market)", lambda side: swapped[side[0]], order.decode())
    text = re.sub(r"<mRID>[^<]*", f"<mRID>{uuid4()}", text, count=1)
    text = re.sub(r"<type>[^<]*", "<type>A41", text, count=1)
    text = re.sub(r"(?s)<Reason>.*?</Reason>", "", text)
    return text.replace("status>A10<", f"status>{status}<").encode()


def acknowledgement_of(content, code="A01", text=""):
    scheme, value = re.search(
        r'<receiver_MarketParticipant.mRID codingScheme="(\w+)">([^<]*)', content.decode()
    ).groups()
    nodes = [
        ("mRID", str(uuid4())),
        ("sender_MarketParticipant.mRID", Coded(scheme, value)),
        ("received_MarketDocument.mRID", texts(content, "mRID")[0]),
        reason(code, text),
    ]
    return document("Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1", nodes)
