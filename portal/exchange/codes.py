"""From the codes in a message to companies and their objects, and back."""

import re
from functools import cached_property

from django.utils.translation import gettext as _

from portal.core.refusals import Refused
from portal.exchange.models.codes import MessageCode
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models import Group
from settlement.cim import identities
from settlement.cim.codes import EIC, Coded
from settlement.reading.labels import likeness
from settlement.reading.words import quoted

OWN_CODE = re.compile("KVART(-G)?([1-9][0-9]{0,10})")
"""What Kvart calls a company, or with -G a group, that has no other code."""


class Codes:
    """One TSO's. It remembers what it has read, so it serves one document or one batch."""

    def __init__(self, tso_id: int) -> None:
        self.tso_id = tso_id
        self._tso = Tso.objects.get(pk=tso_id)
        self._groups: dict[int, list[Group]] = {}
        terms = self._tso.available_rulebooks[0].activation
        self.operator = Coded(EIC, terms.operator_eic)
        self.control_area = Coded(EIC, terms.control_area_eic)
        self.national_scheme = f"N{self._tso.country}"

    @cached_property
    def _registered(self) -> dict[tuple[int, int | None], list[Coded]]:
        """By party and group, the latest first."""
        found: dict[tuple[int, int | None], list[Coded]] = {}
        for known in MessageCode.objects.filter(tso=self.tso_id):
            found.setdefault((known.party_id, known.group_id), []).append(known.coded)
        return found

    @cached_property
    def _latest_of_groups(self) -> dict[int | None, Coded]:
        return {group_id: own[0] for (_party, group_id), own in self._registered.items()}

    def holder(self, code: Coded) -> Party | None:
        """Return the company that has a well-formed code."""
        parties = Party.objects.filter(tso=self.tso_id)
        if (own := OWN_CODE.fullmatch(code.value)) and not own[1]:
            return parties.filter(pk=own[2]).first()
        # Staff have checked a company's market code, so it goes before what companies register.
        is_market_code = identities.of_market_code(code.value) == code
        if is_market_code and (party := parties.filter(market_code=code.value).first()):
            return party
        known = MessageCode.objects.filter(group=None, scheme=code.scheme, value=code.value)
        return parties.filter(pk__in=known.values("party")).first()

    def party(self, code: Coded) -> Party:
        """Raise `Refused` for a code that is malformed or not registered."""
        try:
            code = identities.company_code(code)
        except ValueError as error:
            message = _("The company's code is malformed. %(why)s")
            raise Refused("", message % {"why": error}) from error
        if party := self.holder(code):
            return party
        message = _(
            "No company is registered here with the code %(value)s in the scheme %(scheme)s. "
            "Register it under Messages, Codes."
        )
        raise Refused("", message % {"value": quoted(code.value), "scheme": code.scheme})

    def group(self, party_id: int, code: Coded, layer: str) -> Group:
        """Return the party's object for a reserve, or its station group. Refuses as `party`.

        A group answers to its registered codes, to Kvart's own code for it, and to its name.
        """
        if party_id not in self._groups:
            self._groups[party_id] = list(Group.objects.filter(party=party_id).order_by("pk"))
        groups = [group for group in self._groups[party_id] if group.layer in ("", layer)]
        try:
            stored, fault = identities.resource_code(code), None
        except ValueError as error:
            stored, fault = code, error
        for group in groups:
            if stored in self._registered.get((party_id, group.pk), ()):
                return group
        wanted = likeness(code.value)
        for group in groups:
            if code.value in (group.name, self.own_code_of_group(group.pk).value):
                return group
        if len(alike := [group for group in groups if likeness(group.name) == wanted]) == 1:
            return alike[0]
        if fault:
            raise Refused("", _("The resource's code is malformed. %(why)s") % {"why": fault})
        message = _(
            "None of your objects or station groups for this reserve is registered with the code "
            "%(value)s in the scheme %(scheme)s. Register it under Messages, Codes."
        )
        raise Refused("", message % {"value": quoted(code.value), "scheme": code.scheme})

    def of_party(self, party: Party) -> Coded:
        """Always one that a schema holds."""
        if registered := self._registered.get((party.pk, None)):
            return registered[0]
        if party.market_code:
            return identities.of_market_code(party.market_code)
        return Coded(self.national_scheme, f"KVART{party.pk}")

    def of_group(self, group_id: int) -> Coded:
        return self._latest_of_groups.get(group_id) or self.own_code_of_group(group_id)

    def own_code_of_group(self, group_id: int) -> Coded:
        return Coded(self.national_scheme, f"KVART-G{group_id}")
