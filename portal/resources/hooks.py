from django.utils.translation import gettext_lazy as _

from portal.core import clock, registry, reminders
from portal.core.access import BSPS, STAFF_AND_BSPS, STAFF_AND_PARTIES, Actor, Right
from portal.core.imports.plans import Importer, importers
from portal.core.registry import PARTICIPATION, CaseSource, DueWork, NavigationItem, Tab
from portal.parties import agreements, commands, standing
from portal.resources import cases, checklist, endings, todos
from portal.resources.commands.limits import EXEMPTIONS, has_caps, has_exemptions
from portal.resources.commands.structure import is_built_by_staff, terms_today
from portal.resources.importing import plan_resources, undo_resources

_RESOURCES, _OFFERABLE = "resources:resources", "resources:offerable"


def _has_structure(actor: Actor) -> bool:
    return terms_today(actor) is not None


importers["resources"] = Importer(
    label=_("Import resources"),
    roles=BSPS,
    right=Right.RESOURCES,
    help_template="resources/import_help.html",
    unconfirmed=_("Its metering points are not yours until you confirm it."),
    plan=plan_resources,
    undo=undo_resources,
)
standing.step_sources[20] = checklist.steps
agreements.leaving_consequences.append(endings.what_ends)
commands.on_a_party.append(EXEMPTIONS)
reminders.ending_sources.append(endings.endings)
registry.todo_sources += [todos.requests_to_answer, todos.of_a_bsp]
registry.due_work.append(DueWork(endings.retire_resources_of_leavers, clock.next_midnight))
registry.case_sources |= {
    "prequalification": CaseSource(_("Prequalification"), Right.RESOURCES, cases.prequalifications),
    "structure": CaseSource(_("Structure"), Right.RESOURCES, cases.structures),
    "dispute": CaseSource(_("Dispute or silence"), Right.RESOURCES, cases.disputes),
}
registry.party_lists += [
    (_("Resources"), _RESOURCES),
    (_("Prequalifications"), "resources:prequalifications"),
    (_("Offerable volume"), _OFFERABLE),
]
registry.navigation += [
    NavigationItem(
        PARTICIPATION, 14, _("Resources"), _RESOURCES, "building-factory-2", STAFF_AND_PARTIES
    ),
    NavigationItem(
        PARTICIPATION, 16, _("Structure and volume"), _OFFERABLE, "sitemap", STAFF_AND_BSPS
    ),
]
registry.tabs += [
    Tab(_RESOURCES, 0, _("Resources"), _RESOURCES, STAFF_AND_PARTIES),
    Tab(_RESOURCES, 10, _("Metering points"), "resources:metering_points", STAFF_AND_PARTIES),
    Tab(_RESOURCES, 20, _("Prequalifications"), "resources:prequalifications", STAFF_AND_BSPS),
    Tab(_RESOURCES, 30, _("Responsibility"), "resources:tenures", STAFF_AND_PARTIES),
    Tab(_RESOURCES, 40, _("Contested points"), "resources:claims", STAFF_AND_BSPS),
    Tab(_RESOURCES, 50, _("Exemptions"), "resources:exemptions", STAFF_AND_BSPS, has_exemptions),
    Tab(_RESOURCES, 60, _("Imports"), "core:imports", BSPS),
    Tab(_OFFERABLE, 0, _("Offerable volume"), _OFFERABLE, STAFF_AND_BSPS),
    Tab(_OFFERABLE, 10, _("Structure"), "resources:structure", STAFF_AND_BSPS, _has_structure),
    Tab(_OFFERABLE, 20, _("Changes"), "resources:proposals", STAFF_AND_BSPS, _has_structure),
    Tab(
        _OFFERABLE, 30, _("Regroupings"), "resources:regroupings", STAFF_AND_BSPS, is_built_by_staff
    ),
    Tab(_OFFERABLE, 40, _("Caps"), "resources:caps", STAFF_AND_BSPS, has_caps),
]
