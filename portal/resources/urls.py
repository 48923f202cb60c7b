from django.urls import path

from portal.core.commands.pages import command_routes
from portal.resources.commands.approvals import PREQUALIFICATIONS
from portal.resources.commands.claims import CLAIMS
from portal.resources.commands.limits import CAPS, EXEMPTIONS
from portal.resources.commands.register import RESOURCES
from portal.resources.commands.structure import PROPOSALS, REGROUPINGS
from portal.resources.commands.tenures import TENURES
from portal.resources.views import approvals, register, structure, volumes

app_name = "resources"
urlpatterns = [
    path("resources/", register.resource_list, name="resources"),
    path("resources/template.xlsx", register.sheet_template, name="template"),
    path("resources/<id:pk>/", register.resource_detail, name="resource"),
    path("metering-points/", register.point_list, name="metering_points"),
    path("tenures/", register.tenure_list, name="tenures"),
    path("claims/", register.claim_list, name="claims"),
    path("claims/<id:pk>/", register.claim_detail, name="claim"),
    path("prequalifications/", approvals.prequalification_list, name="prequalifications"),
    path("prequalifications/<id:pk>/", approvals.prequalification_detail, name="prequalification"),
    path("caps/", approvals.cap_list, name="caps"),
    path("exemptions/", approvals.exemption_list, name="exemptions"),
    path("structure/", structure.structure, name="structure"),
    path("proposals/", structure.proposal_list, name="proposals"),
    path("proposals/<id:pk>/", structure.proposal_detail, name="proposal"),
    path("proposals/<id:pk>/places/<id:resource_id>/", structure.places, name="places"),
    path("regroupings/", structure.regrouping_list, name="regroupings"),
    path("offerable/", volumes.offerable, name="offerable"),
    *command_routes(RESOURCES, TENURES, CLAIMS, PREQUALIFICATIONS, CAPS, EXEMPTIONS),
    *command_routes(PROPOSALS, REGROUPINGS),
]
