from portal.core.api.endpoints import routes
from portal.resources.api import approvals, register, structure

urlpatterns = routes(
    resources=register.Resources,
    metering_points=register.MeteringPoints,
    tenures=register.Tenures,
    claims=register.Claims,
    prequalifications=approvals.Prequalifications,
    caps=approvals.Caps,
    exemptions=approvals.Exemptions,
    structure=structure.Structure,
    proposals=structure.Proposals,
    regroupings=structure.Regroupings,
    offerable=structure.OfferableVolumes,
)
