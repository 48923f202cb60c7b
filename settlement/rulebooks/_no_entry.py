"""Entering Statnett's markets."""

from collections.abc import Hashable, Iterator, Sequence

from settlement.codes import Reserve
from settlement.entry.members import (
    Breach,
    Member,
    Nature,
    ResourceKind,
    Waiver,
    common_breaches,
    mixed,
)
from settlement.entry.terms import (
    CapKind,
    Collateral,
    EntryTerms,
    ExemptionKind,
    Figures,
    RoleTerms,
    StructureTerms,
)
from settlement.rulebooks import _common, _entry
from settlement.rulebooks._entry import choice, declaration, document, figure

_TERMS = "Norwegian terms 2026, article"

# fmt: off
_EDIEL = document(
    "ediel_registration", "Ediel registration",
    "The confirmation that the company is registered and approved for Ediel messages.")

_BSP_ITEMS = _entry.items(
    "QUAL-3",
    document("trading_licence", "Trading licence",
             "Your omsetningskonsesjon from the regulator, RME."),
    document("settlement_agreement", "Settlement agreement",
             "Your agreement with eSett on the settlement of balancing services."),
    document("signed_agreement", "Signed BSP agreement",
             "Your signature on the TSO's form, accepting the terms for BSPs and BRPs. Ask for the "
             "form in this application's messages. The TSO's own confirmation follows approval."),
    _EDIEL,
    declaration("portal_user", "We have a user in the TSO's market system",
                "Bids and orders pass through it, so somebody has to be able to sign in."),
    document("communication_proof", "Approved communication",
             "The TSO's approval of the link over which you receive activations."),
    choice("balance_responsibility", "Who is balance responsible for your resources?",
           "An activation changes the BRP's balance, so a BRP other than you has to agree. To be "
           "your own, you also have to be admitted as a BRP, which is a second application.",
           (("own", "We are"), ("agreement", "Another company, under an agreement with us"))),
    document("brp_agreement", "Agreement with the BRP",
             "It has to say how the energy of up- and down-regulation is compensated.",
             when=("balance_responsibility", "agreement")),
    choice("ownership", "Who owns the resources?",
           "You need the right to register them and to control them.",
           (("own", "We own them all"), ("agreement", "Customers own some or all of them"))),
    document("customer_agreement", "Agreement with the owners",
             "It has to let you register and dispose of their resources.",
             when=("ownership", "agreement")),
    choice("conditional_connection",
           "Does any resource have a flexible tariff or a conditional connection?",
           "The grid company may disconnect such a resource, and so has to know of your bids.",
           _entry.YES_OR_NO),
    document("grid_company_proof", "Proof that the grid company is informed",
             "It also has to cover how you will notify it of accepted bids.",
             when=("conditional_connection", "yes")),
)

_BRP_ITEMS = _entry.items(
    "QUAL-5",
    document("trading_licence", "Trading licence or exemption",
             "Your omsetningskonsesjon from the regulator, RME, or its word that you need none."),
    document("settlement_agreement", "Settlement agreement",
             "Your agreement with eSett on the settlement of imbalances."),
    _EDIEL,
    document("settlement_registration", "Registration in the imbalance settlement",
             "The confirmation from eSett that your registration is complete."),
    document("accounts_proof", "Settlement and collateral accounts",
             "Your bank's confirmation of the accounts that the settlement agreement asks for."),
)

_PARAMETERS = (
    *_entry.deadlines(f"{_TERMS} 6.7–8"),
    _entry.least_brp_collateral("QUAL-5", _common.ESETT),
    figure("collateral_lead_days", "Time from a BRP's collateral to its start",
           "QUAL-5", "21", "days", f"{_TERMS} 89.1g"),
    figure("mfrr_d_activation_minutes", "Longest time to full activation of mFRR-D",
           "QUAL-8", "15", "minutes", f"{_TERMS} 46.1a, 75.1a"),
    figure("assignment_days", "Time to assign a station group",
           "RES-4", "56", "days", f"{_TERMS} 8.4"),
    figure("regrouping_notice_days", "Notice of a regrouping",
           "RES-5", "28", "days", f"{_TERMS} 8.5"),
    figure("regrouping_days", "Time from the notice to the regrouping",
           "RES-5", "56", "days", f"{_TERMS} 8.5"),
    figure("flexibility_point_mw", "Size that a flexibility group's metering points stay below",
           "RES-6", "1", "MW", f"{_TERMS} 8a.2c"),
    figure("flexibility_least_mw", "Least prequalified volume of a flexibility group",
           "RES-6", "1", "MW", f"{_TERMS} 8a.2e"),
    figure("flexibility_most_mw", "Greatest prequalified volume of a flexibility group",
           "RES-6", "5", "MW", f"{_TERMS} 8a.2e"),
)
# fmt: on


def _breaches(
    layer: Reserve | None, members: Sequence[Member], figures: Figures
) -> Iterator[Breach]:
    yield from common_breaches("RES-4", layer, members)
    if brps := mixed(members, lambda member: member.brp):
        yield Breach("RES-4", f"It would have the BRPs {brps}. A station group has one.")
    ordinary = [m for m in members if m.kind is not ResourceKind.FLEXIBILITY_GROUP]
    if 0 < len(ordinary) < len(members):
        yield Breach("RES-4", "A flexibility group shares no station group with other resources.")
    natures = {member.technology.nature for member in ordinary}
    if natures >= {Nature.PRODUCTION, Nature.CONSUMPTION}:
        yield Breach("RES-4", "It would mix production with consumption.")
    producers = [m for m in ordinary if m.technology.nature is Nature.PRODUCTION]
    if technologies := mixed(producers, lambda member: member.technology.label.lower()):
        yield Breach("RES-4", f"It would mix the production technologies {technologies}.")
    if Nature.STORAGE in natures and len(natures) > 1:
        yield Breach("RES-4", "Storage has a station group of its own.", Waiver.STORAGE)
    if sections := mixed(members, lambda member: member.grid_section or "the main grid"):
        yield Breach("RES-4", f"A bottleneck lies between {sections}.", Waiver.BOTTLENECK)


def _kinship(layer: Reserve | None, member: Member, figures: Figures) -> Hashable:
    """A suggestion also holds under the strictest reading of "a station group of its own"."""
    if member.technology.nature is Nature.STORAGE or member.kind is ResourceKind.FLEXIBILITY_GROUP:
        return member.id
    return member.zone, member.brp, member.technology, member.grid_section


TERMS = EntryTerms(
    roles={
        "bsp": RoleTerms(
            rule="QUAL-3",
            agreement="BSP agreement",
            items=_BSP_ITEMS,
            collateral=Collateral.ON_DEMAND,
        ),
        "brp": RoleTerms(
            rule="QUAL-5",
            agreement="Balance agreement",
            items=_BRP_ITEMS,
            collateral=Collateral.REQUIRED,
            least_collateral="least_brp_collateral",
            collateral_lead="collateral_lead_days",
        ),
    },
    parameters=_PARAMETERS,
    structure=StructureTerms(
        rule="RES-4",
        noun="station group",
        plural="station groups",
        built_by_staff=True,
        layers=(None,),
        groups_share_brp=True,
        breaches=_breaches,
        kinship=_kinship,
    ),
    caps={CapKind.FLEXIBILITY: "RES-6"},
    exemptions=tuple(ExemptionKind),
    asks_grid_company_proof=True,
)
