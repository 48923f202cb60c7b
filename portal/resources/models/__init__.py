from portal.resources.models.approvals import Cap, Exemption, Prequalification
from portal.resources.models.outages import Outage
from portal.resources.models.register import Claim, MeteringPoint, Resource, Tenure
from portal.resources.models.structure import Group, Placement, Proposal, Regrouping

__all__ = [
    "Cap",
    "Claim",
    "Exemption",
    "Group",
    "MeteringPoint",
    "Outage",
    "Placement",
    "Prequalification",
    "Proposal",
    "Regrouping",
    "Resource",
    "Tenure",
]
