"""The energy bid grid, as a trader's browser uses it."""

from portal.activation.models.bids import EnergyBid
from tests.entry import TODAY
from tests.trading import GridPage


class EnergyGridPage(GridPage):
    def __init__(self, client, day=TODAY, **query):
        self.client = client
        self._show(client.get("/energy-grid/", {"day": day} | query))
        self.url = next(iter(self.tree.xpath("//form[@id='bids']/@action")), None)

    @property
    def is_received(self):
        return self.response.status_code == 302

    def cells(self, row):
        """The texts that a row such as `L1.mw` holds, by their period's number."""
        named = (name.rpartition(".") for name in self.fields)
        texts = {int(n): self.fields[f"{row}.{n}"][0] for own, _dot, n in named if own == row}
        return {number: text for number, text in texts.items() if text}

    def submit(self):
        assert self.press("submit").is_received, self.text[:1_500]


def standing_offers(party):
    bids = EnergyBid.objects.filter(party=party).standing()
    return [bid.offer for bid in bids.order_by("start", "price_cents", "watts")]
