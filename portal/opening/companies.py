"""Loads parties with their details, agreements and collateral requirements."""

from functools import partial

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _

from portal.collateral.models import Requirement
from portal.collateral.operations import set_requirement
from portal.core.access import Right
from portal.core.refusals import Refused
from portal.opening.load import Load, Outcome, Row, key_of, require_same
from portal.parties.agreements import record_agreement
from portal.parties.bank import open_first_account
from portal.parties.models import DETAILS, BankAccount, Party
from portal.parties.operations import register_party, set_details
from portal.parties.users import add_user
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.reading.labels import likeness

_IDENTIFIERS = ("company_number", "vat_number", "market_code", "iban", "bic")
_LONGEST_PHONE = 60


def load_companies(load: Load) -> None:
    roles: dict[str, set[str]] = {}
    for row in load.rows["standing"]:
        roles.setdefault(likeness(row["party"]), set()).add(row["role"])
    _warn_of_sign_ups(load, roles)
    load.each("parties", partial(_party, roles=roles), key_of("party"), name="party")
    columns = {"first_day": "since", "amount": "requirement", "role": "requirement"}
    load.each("standing", _standing, key_of("party", "role"), **columns)


def _warn_of_sign_ups(load: Load, named: dict[str, set[str]]) -> None:
    """Anyone can sign up under a company's name, and would then be handed its records."""
    text = _("%(name)s is not admitted yet. Its users get all that is loaded for it: %(users)s.")
    for party in (load.parties[name] for name in named if name in load.parties):
        users = party.memberships.filter(ended_at=None).order_by("pk")
        if not party.is_admitted and (emails := list(users.values_list("user__email", flat=True))):
            load.to_accept.append(text % {"name": party, "users": ", ".join(emails)})


def _checked(row: Row) -> Row:
    given = dict(row)
    for name in (name for name in _IDENTIFIERS if row[name]):
        try:
            given[name] = read_identifier(Identifier(name), row[name], country=row["country"])
        except ValueError as error:
            raise Refused("", str(error), field=name) from error
    for name in (name for name in ("contact_email", "invoice_email", "administrator") if row[name]):
        try:
            validate_email(row[name])
        except ValidationError as error:
            message = _("“%(text)s” is not one e-mail address.") % {"text": row[name]}
            raise Refused("", message, field=name) from error
    if len(row["contact_phone"]) > _LONGEST_PHONE:
        raise Refused("", _("Give one telephone number."), field="contact_phone")
    if bool(row["iban"]) != bool(row["bic"]):
        lacking = "bic" if row["iban"] else "iban"
        raise Refused("", _("Give both the IBAN and the BIC, or neither."), field=lacking)
    return given


def _party(load: Load, row: Row, roles: dict[str, set[str]]) -> Outcome:
    given, name = _checked(row), likeness(row["party"])
    party = load.parties.get(name)
    if name not in roles and not (party and party.is_admitted):
        message = _("%(name)s has no role. Give it a row in the sheet standing.")
        raise Refused("", message % {"name": row["party"]}, field="party")
    is_new = party is None
    party = party or register_party(
        actor=load.actor, name=row["party"], roles=roles[name], now=load.now
    )
    filled = [_details(load, party, given), _account(load, party, given), _user(load, party, given)]
    load.parties[name] = party
    return "added" if is_new else "replaced" if any(filled) else "repeated"


def _details(load: Load, party: Party, given: Row) -> bool:
    pairs = {name: (getattr(party, name), given[name]) for name in DETAILS if given[name]}
    known = {name: pair for name, pair in pairs.items() if pair[0]}
    require_same(party, _("Change it on the party's page, or leave the cell empty."), **known)
    if lacking := {name: given[name] for name in pairs if name not in known}:
        set_details(party, lacking, actor=load.actor, now=load.now)
    return bool(lacking)


def _account(load: Load, party: Party, given: Row) -> bool:
    if not given["iban"]:
        return False
    if stored := party.bank_accounts.filter(state=BankAccount.State.ACTIVE).first():
        advice = _("The party changes its account itself, with a second user.")
        pairs = {"iban": (stored.iban, given["iban"]), "bic": (stored.bic, given["bic"])}
        require_same(party, advice, **pairs)
        return False
    codes = {"iban": given["iban"], "bic": given["bic"], "source": load.actor.via}
    open_first_account(party, actor=load.actor, now=load.now, **codes)
    return True


def _user(load: Load, party: Party, given: Row) -> bool:
    """One whose access has been ended is not let in again by a repeated file."""
    email = given["administrator"]
    if not email or party.memberships.filter(user__email__iexact=email).exists():
        return False
    add_user(actor=load.actor, party_id=party.pk, email=email, rights=Right.values, now=load.now)
    load.invited.append(email)
    return True


def _standing(load: Load, row: Row) -> Outcome:
    party, role = load.party(row), row["role"]
    about = {"actor": load.actor, "party_id": party.pk, "role": role, "now": load.now}
    if stored := party.agreements.filter(role=role).first():
        pairs = {
            "since": (stored.first_day, row["since"]),
            "agreement": (stored.reference, row["agreement"]),
        }
        require_same(stored, _("Give it as the list of agreements does."), **pairs)
    else:
        record_agreement(first_day=row["since"], reference=row["agreement"], **about)
        party.refresh_from_db()
    if (cents := row["requirement"]) is not None:
        assessed = Requirement.objects.filter(kind=Requirement.Kind.ASSESSED)
        if latest := assessed.filter(party=party, role=role).first():
            advice = _("Set another requirement under Collateral.")
            require_same(party, advice, requirement=(latest.amount_cents, cents))
        else:
            reason = _("Carried over from the earlier system")
            set_requirement(amount_cents=cents, first_day=load.today, reason=reason, **about)
            return "replaced" if stored else "added"
    return "repeated" if stored else "added"
