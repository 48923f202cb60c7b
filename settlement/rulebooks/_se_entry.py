"""Entering Svenska kraftnät's markets."""

from collections.abc import Hashable, Iterator, Sequence

from settlement.codes import Reserve
from settlement.entry.members import Breach, Member, common_breaches
from settlement.entry.terms import (
    CapKind,
    Collateral,
    EntryTerms,
    Figures,
    RoleTerms,
    StructureTerms,
)
from settlement.money import MEGA, format_exact, format_trimmed
from settlement.reading.labels import likeness
from settlement.rulebooks import _entry
from settlement.rulebooks._entry import document, figure

_TERMS = "Swedish terms 2024, article"
_ANNEX = "Swedish FCR annex, section 3.4"

_ITEMS = _entry.items(
    "QUAL-1",
    document(
        "registration_certificate",
        "Registration certificate",
        "From Bolagsverket, or its counterpart in another EU country. It has to be recent on "
        "the day that you send the application.",
        max_age="certificate_months",
    ),
    document(
        "communication_proof",
        "Proof of electronic communication",
        "Shows that you can exchange market messages with the TSO, for instance an approved "
        "test report or your contract with a service provider.",
    ),
    document(
        "settlement_proof",
        "Proof of settlement readiness",
        "Shows that you can take part in the settlement, for instance your agreement with the "
        "settlement company eSett.",
    ),
)


def _breaches(
    layer: Reserve | None, members: Sequence[Member], figures: Figures
) -> Iterator[Breach]:
    yield from common_breaches("RES-2", layer, members)
    if layer is not Reserve.MFRR or len(members) < 2:
        return
    largest = max(members, key=lambda member: member.size_w)
    if largest.size_w < figures["own_object_mw"] * MEGA:
        return
    size = f"{largest.name} has {format_trimmed(largest.size_w)} MW"
    plants = {likeness(member.plant) for member in members}
    if len(plants) > 1 or "" in plants:
        yield Breach(
            "RES-3",
            f"{size}. From {format_exact(figures['own_object_mw'])} MW a resource is its own "
            "mFRR object, or shares one with its own plant only.",
        )
    elif largest.size_w > figures["shared_plant_mw"] * MEGA:
        yield Breach(
            "RES-3",
            f"{size}. A plant's units share an mFRR object only if none exceeds "
            f"{format_exact(figures['shared_plant_mw'])} MW.",
        )


def _kinship(layer: Reserve | None, member: Member, figures: Figures) -> Hashable:
    if layer is not Reserve.MFRR or member.size_w < figures["own_object_mw"] * MEGA:
        return member.zone
    if (plant := likeness(member.plant)) and member.size_w <= figures["shared_plant_mw"] * MEGA:
        return member.zone, plant
    return member.id


# fmt: off
_PARAMETERS = (
    *_entry.deadlines(),
    figure("certificate_months", "Greatest age of a registration certificate",
           "QUAL-1", "2", "months", f"{_TERMS} 8.2, 33.2"),
    _entry.least_brp_collateral("QUAL-2", f"{_TERMS} 33.3"),
    figure("own_object_mw", "Size from which a resource is its own mFRR object",
           "RES-3", "50", "MW", f"{_TERMS} 11b.3"),
    figure("shared_plant_mw", "Largest unit that may share its plant's mFRR object",
           "RES-3", "250", "MW", f"{_TERMS} 11b.3"),
    figure("fcr_n_margin", "Margin of a limited reservoir on FCR-N, each way",
           "RES-7", "0.34", "", _ANNEX),
    figure("fcr_d_margin", "Margin of a limited reservoir on FCR-D, the other way",
           "RES-7", "0.20", "", _ANNEX),
)
# fmt: on

TERMS = EntryTerms(
    roles={
        "bsp": RoleTerms(
            rule="QUAL-2", agreement="BSP agreement", items=_ITEMS, collateral=Collateral.REQUIRED
        ),
        "brp": RoleTerms(
            rule="QUAL-2",
            agreement="Balance agreement",
            items=_ITEMS,
            collateral=Collateral.REQUIRED,
            least_collateral="least_brp_collateral",
        ),
    },
    parameters=_PARAMETERS,
    structure=StructureTerms(
        rule="RES-2",
        noun="object",
        plural="objects",
        built_by_staff=False,
        layers=(Reserve.FCR, Reserve.AFRR, Reserve.MFRR),
        free_capacity=(Reserve.MFRR,),
        breaches=_breaches,
        kinship=_kinship,
    ),
    caps={CapKind.STATIC: "RES-8", CapKind.CENTRAL_B: "RES-8"},
    limits_reservoirs=True,
)
