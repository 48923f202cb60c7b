"""From the codes in a message to companies and their objects, and back."""

from portal.exchange.models.codes import MessageCode
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models import Group
from settlement.cim.codes import EIC, Coded


class Codes:
    """One TSO's."""

    def __init__(self, tso_id: int) -> None:
        self.tso_id = tso_id
        self._known = MessageCode.objects.filter(tso=tso_id)
        self._tso = Tso.objects.get(pk=tso_id)
        terms = self._tso.available_rulebooks[0].activation
        self.operator = Coded(EIC, terms.operator_eic)
        self.control_area = Coded(EIC, terms.control_area_eic)

    def party(self, code: Coded) -> Party:
        """Raise `Refused` for a code that is malformed or not registered."""
        return self._known.get(scheme=code.scheme, value=code.value, group=None).party

    def group(self, party_id: int, code: Coded, layer: str) -> Group:
        """Return the party's object for a reserve, or its station group. Refuses as `party`."""
        found = self._known.get(party=party_id, scheme=code.scheme, value=code.value).group
        assert found
        return found

    def of_party(self, party: Party) -> Coded:
        """Always one that a schema holds."""
        return Coded(f"N{self._tso.country}", str(party.pk))

    def of_group(self, group_id: int) -> Coded:
        return Coded(f"N{self._tso.country}", str(group_id))
