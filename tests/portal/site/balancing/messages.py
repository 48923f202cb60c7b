from portal.exchange.intake.receiving import receive_document
from portal.exchange.models.messages import Message
from tests.entry import document
from tests.market import NOW
from tests.messages import give_code


def equip(scene):
    if scene.country != "SE":
        return
    code = give_code(scene.market, scene.names["bsp"], "NSE", "Secret-code")
    message = receive_document(content=b"<Secret-message/>", **scene.acting("bsp")).message
    scene.add(code, message)
    scene.named |= dict.fromkeys(("exchange:message_", "api:messages-"), message)
    scene.named["message_codes_new"] = scene.parties["bsp"]
    scene.bodies["message_codes_new"] = {"scheme": "NSE", "value": "12345"}
    # No document suits both staff and companies, but one that is rejected is logged for either.
    file = {"file": document("bids.xml", content=b"<Unknown/>")}
    scene.bodies |= dict.fromkeys(("exchange:upload", "api:documents"), file)


def crowd(scene, size):
    if scene.country != "SE":
        return
    party, known = scene.parties["bsp"], Message.objects.count()
    about = {"tso": scene.market.tso, "party": party, "is_outgoing": False, "at": NOW}
    Message.objects.bulk_create(
        Message(kind="energy_bids", state="accepted", content=b"<a/>", **about) for _ in range(size)
    )
    for number in range(known, known + size):
        give_code(scene.market, party.name, "NSE", f"C{number}")
