"""A BSP's resources and structure, as conditions of its standing."""

from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.access import Right, Role
from portal.core.formatting import date_label
from portal.parties.standing import Question, Step
from portal.resources.commands.approvals import PREQUALIFICATIONS
from portal.resources.commands.register import RESOURCES
from portal.resources.commands.structure import PROPOSALS
from portal.resources.models import Placement, Prequalification, Proposal, Resource, Tenure
from settlement.codes import Product
from settlement.entry.terms import StructureTerms

_Progress = tuple[str, str, str, str]
"""A step's state, detail, action and address."""


def _toward_a_resource(question: Question) -> _Progress:
    party, day = question.party, question.day
    if not party.is_bsp:
        return "waiting", _("You register resources once you have the agreement."), "", ""
    own = Resource.objects.in_service().filter(party=party)
    applications = Prequalification.objects.filter(resource__in=own).select_related("resource")
    if approval := applications.granted().during(day).order_by("first_day").first():
        resource = approval.resource
        link = _("Open the resource"), resource.get_absolute_url()
        if tenure := resource.tenures.confirmed().during(day).filter(bsp=party).last():
            begins = date_label(max(approval.first_day, tenure.first_day))
            return (
                "waiting",
                _("%(what)s counts from %(day)s.") % {"what": approval, "day": begins},
                *link,
            )
        if resource.tenures.pending().exists():
            return (
                "waiting",
                _("%(name)s waits for its BRP to confirm.") % {"name": resource},
                *link,
            )
        return "yours", _("%(name)s has no BRP. Name one.") % {"name": resource}, *link
    if waiting := applications.filter(state=Prequalification.State.SUBMITTED).first():
        return "waiting", _("%(what)s is with the TSO.") % {"what": waiting}, "", ""
    if returned := applications.filter(state=Prequalification.State.RETURNED).first():
        # It has a to-do of its own.
        detail = _("The TSO has returned %(what)s.") % {"what": returned}
        return "waiting", detail, _("Correct it"), returned.get_absolute_url()
    if first := own.first():
        detail = _("Apply for a product, with the test report of a resource.")
        return "yours", detail, _("Apply"), PREQUALIFICATIONS.url("new", first)
    detail = _("Register a unit or group, and have it approved for a product.")
    return "yours", detail, _("Register a resource"), RESOURCES.url("new")


def _toward_a_place(question: Question, terms: StructureTerms, *, has_resource: bool) -> _Progress:
    names = {"group": terms.noun, "groups": terms.plural}
    ahead = Placement.objects.during(question.day).filter(group__party=question.party)
    if not has_resource:
        return "waiting", _("It follows when a resource is prequalified."), "", ""
    if coming := ahead.filter(first_day__gt=question.day).order_by("first_day").first():
        return (
            "waiting",
            _("It holds from %(day)s.") % {"day": date_label(coming.first_day)},
            "",
            "",
        )
    if terms.built_by_staff:
        return "waiting", _("The TSO assigns your resources to %(groups)s.") % names, "", ""
    if (proposal := Proposal.objects.open().filter(party=question.party).first()) is None:
        detail = _("Put your prequalified resources into %(groups)s.") % names
        return "yours", detail, _("Build the structure"), PROPOSALS.url("new", question.party)
    if proposal.is_editable:
        detail = _("Finish your proposal, and send it to the TSO.")
        return "yours", detail, _("Open the proposal"), proposal.get_absolute_url()
    return "waiting", _("Your proposal is with the TSO."), "", ""


def _step(key: str, title: str, rule: str, progress: _Progress) -> Step:
    state, detail, action, url = progress
    return Step(
        key=key,
        title=title,
        rule=rule,
        state=state,
        detail=detail,
        action=action,
        url=url,
        right=Right.RESOURCES,
    )


def steps(question: Question) -> Iterator[Step]:
    if question.role is not Role.BSP:
        return
    party, day = question.party, question.day
    held = Tenure.objects.held_on(day).filter(bsp=party).values("resource")
    approvals = Prequalification.objects.granted().on(day).filter(resource__in=held)
    approved = {(pk, Product(p)) for pk, p in approvals.values_list("resource", "product")}
    if approved:
        labels = ", ".join(p.label for p in Product if p in {product for _pk, product in approved})
        detail = _("Approved for %(products)s.") % {"products": labels}
        progress = "done", detail, _("See what you may offer"), reverse("resources:offerable")
    else:
        progress = _toward_a_resource(question)
    yield _step("resource", _("A prequalified resource"), question.terms.rule, progress)

    if (terms := question.calendar.entry(day).structure) is None:
        return
    placements = Placement.objects.on(day).filter(group__party=party)
    placed = set(placements.values_list("resource", "group__layer"))
    if any((pk, terms.layer_of(product.reserve) or "") in placed for pk, product in approved):
        progress = "done", _("It is in force."), _("See it"), reverse("resources:structure")
    elif free := next((p.reserve for _pk, p in approved if p.reserve in terms.free_capacity), None):
        detail = _("%(reserve)s capacity needs no %(group)s, but all other bids do.")
        detail %= {"reserve": free.label, "group": terms.noun}
        progress = "done", detail, _("See it"), reverse("resources:structure")
    else:
        progress = _toward_a_place(question, terms, has_resource=bool(approved))
    yield _step(
        "structure", _("Structure in %(groups)s") % {"groups": terms.plural}, terms.rule, progress
    )
