"""The parties that an upload names, against those that are registered."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches

from django.utils.translation import gettext as _

from portal.core.access import Actor, Role
from portal.parties.models import Party, roles_label
from portal.parties.operations import MAX_NAME_LENGTH, change_roles, register_party
from portal.runs.reserves import RESERVE_FILES
from settlement.basis.files import PARTY_COLUMNS
from settlement.basis.rows import Activation, Basis
from settlement.faults import Report
from settlement.reading.labels import likeness

_MAX_NEWCOMERS = 500


@dataclass(frozen=True, slots=True)
class Newcomer:
    """A name that is not registered, or a party in a role that it does not hold yet."""

    name: str
    roles: frozenset[Role]
    party: Party | None
    question: str

    def admit(self, actor: Actor, now: datetime) -> None:
        if self.party:
            change_roles(actor=actor, party_id=self.party.pk, roles=self.roles, now=now)
        else:
            register_party(actor=actor, name=self.name, roles=self.roles, now=now)


def newcomers(
    tso_id: int, zones: list[str], brps: Iterable[str], basis: Basis, report: Report
) -> list[Newcomer]:
    named: dict[str, set[Role]] = defaultdict(set, {brp: {Role.BRP} for brp in brps})
    for file in RESERVE_FILES.values():
        for row in getattr(basis, file.name):
            if not isinstance(row, Activation) or row.zone in zones:
                for column in PARTY_COLUMNS:
                    if name := getattr(row, column, None):
                        named[name].add(Role.BRP if column == "brp" else Role.BSP)

    parties = {party.likeness: party for party in Party.objects.filter(tso=tso_id)}
    found: list[Newcomer] = []
    for name, roles in sorted(named.items()):
        party = parties.get(likeness(name))
        if party and Role.APPLICANT in party.roles:
            # Anyone can sign up under any name, and must not get that company's figures by it.
            message = _("“%(name)s” has signed up, but is not admitted. Admit it, or rename it.")
            report.refuse(message % {"name": party.name})
        elif party and party.name != name:
            message = _("“%(name)s” is registered as “%(known)s”. Write it that way.")
            report.refuse(message % {"name": name, "known": party.name})
        elif len(name) > MAX_NAME_LENGTH or len(found) == _MAX_NEWCOMERS:
            message = _("An import can register %(count)d parties, of up to %(length)d characters.")
            report.refuse(message % {"count": _MAX_NEWCOMERS, "length": MAX_NAME_LENGTH})
            break
        elif party is None or not roles <= party.roles:
            held = frozenset(roles).union(party.roles if party else ())
            found.append(Newcomer(name, held, party, _question(name, roles, party, parties)))
    return found


def _question(name: str, roles: set[Role], party: Party | None, known: dict[str, Party]) -> str:
    if party:
        text = _("%(name)s will also get the role %(roles)s.")
        return text % {"name": name, "roles": roles_label(roles - party.roles)}
    text = _("%(name)s is new, and will be registered as %(roles)s.")
    text %= {"name": name, "roles": roles_label(roles)}
    if close := get_close_matches(likeness(name), known, n=1, cutoff=0.8):
        text += " " + _("If you meant %(known)s, correct the file.") % {
            "known": known[close[0]].name
        }
    return text
