import re
from collections.abc import Callable, Iterator
from typing import Any

from django import forms
from django.db.models import Count, Max
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor, Role
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import (
    MEGAWATT_HOURS,
    CodeField,
    CommandForm,
    DocumentField,
    LinesField,
    MegawattField,
    NameField,
    ReasonForm,
    RecordField,
    code_choices,
    first_day_field,
    reason_field,
)
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.parties.agreements import active_parties
from portal.resources import claims, register, tenures
from portal.resources.access import may_change
from portal.resources.models import Claim, Resource, Tenure
from portal.resources.points import linked
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.entry.members import ResourceKind, Technology
from settlement.rulebook import Rulebook

RESOURCE = Subject(Resource, "resource_id")
_CHOOSE = _("Choose")


class ResourceAwareForm(CommandForm):
    @property
    def rulebook(self) -> Rulebook:
        return Calendar(self.actor.tso_id).nearest_rulebook(self.today)

    def offer_parties(self, role: Role) -> None:
        found = active_parties(self.actor.tso_id, role, self.today)
        self.offer(f"{role}_id", [(party.pk, party.name) for party in found], blank=_CHOOSE)

    def begin_when_held(self) -> None:
        self.initial["first_day"] = max(self.today, self.record.held_since)


class DescriptionForm(ResourceAwareForm):
    name = NameField(label=_("Name"))
    technology = forms.ChoiceField(
        label=_("Technology"), choices=[("", _CHOOSE), *code_choices(Technology)]
    )
    up_mw = MegawattField(
        label=_("Upward capacity (MW)"), help_text=_("More production, or less consumption.")
    )
    down_mw = MegawattField(label=_("Downward capacity (MW)"), help_text=_("0 if it has none."))
    reservoir_mwh = MegawattField(
        MEGAWATT_HOURS,
        label=_("Limited energy reservoir (MWh)"),
        required=False,
        help_text=_("For a battery or the like. Leave it empty if the energy is not limited."),
    )
    plant = NameField(
        label=_("Plant"), required=False, help_text=_("Optional. The same for units of one plant.")
    )
    has_conditional_connection = forms.BooleanField(
        label=_("It has a flexible tariff or a conditional connection"), required=False
    )

    def prepare(self) -> None:
        self.start_from(self.record)
        if not self.rulebook.entry.asks_grid_company_proof:
            self.drop("has_conditional_connection")


def _point_size() -> MegawattField:
    return MegawattField(
        label=_("Capacity behind the point (MW)"),
        required=False,
        help_text=_("Needed in a flexibility group, and otherwise optional."),
    )


class PointForm(ResourceAwareForm):
    metering_point = CodeField(
        Identifier.METERING_POINT,
        label=_("Metering point"),
        help_text=_("Its GS1 id of 18 digits, from the grid company."),
    )
    point_mw = _point_size()
    grid_area = NameField(label=_("Grid area"), required=False, help_text=_("Optional. Its code."))
    first_day = first_day_field()

    def prepare(self) -> None:
        self.begin_when_held()


class ResourceForm(PointForm, DescriptionForm):
    field_order = ["name", "kind", "technology", "zone", "brp_id"]
    kind = forms.ChoiceField(
        label=_("Kind"),
        choices=code_choices(ResourceKind),
        initial=ResourceKind.UNIT.value,
        widget=forms.RadioSelect,
        help_text=_("A group is several units or metering points that are tested and run as one."),
    )
    zone = forms.ChoiceField(label=_("Zone"))
    brp_id = RecordField(
        label=_("BRP"), help_text=_("Who is balance responsible for it. It is asked to confirm.")
    )

    def prepare(self) -> None:
        DescriptionForm.prepare(self)
        rulebook = self.rulebook
        self.offer("zone", [(zone, zone) for zone in rulebook.zones], blank=_CHOOSE)
        self.offer_parties(Role.BRP)
        if not rulebook.entry.has_flexibility_groups:
            self.offer("kind", code_choices([ResourceKind.UNIT, ResourceKind.GROUP]))
        point = self.fields["metering_point"]
        point.required = False
        point.help_text = _("Its GS1 id of 18 digits. You can add this and more points later.")


class FromDayForm(ResourceAwareForm):
    first_day = DayField(label=_("From"))

    def prepare(self) -> None:
        self.begin_when_held()


class EndPointsForm(FromDayForm):
    field_order = ["codes"]
    codes = LinesField(
        label=_("Metering points"),
        rows=6,
        max_length=1_000_000,
        help_text=_("One on each line. You can paste a column from a spreadsheet."),
    )

    def clean_codes(self) -> set[str]:
        lines = filter(str.strip, re.split(r"[\n,;]", self.cleaned_data["codes"]))
        try:
            return {read_identifier(Identifier.METERING_POINT, line) for line in lines}
        except ValueError as error:
            raise forms.ValidationError("%(why)s", params={"why": error}) from error


class BrpForm(FromDayForm):
    field_order = ["brp_id", "zone"]
    brp_id = RecordField(label=_("BRP"))
    zone = forms.ChoiceField(label=_("Zone"), required=False)

    def prepare(self) -> None:
        super().prepare()
        self.offer_parties(Role.BRP)
        self.offer("zone", [(zone, zone) for zone in self.rulebook.zones], blank=_("Unchanged"))
        if not self.actor.is_staff and self.record.tenures.confirmed().exists():
            self.drop("zone")


class HandoverForm(FromDayForm):
    field_order = ["bsp_id"]
    bsp_id = RecordField(label=_("New BSP"))

    def prepare(self) -> None:
        super().prepare()
        self.offer_parties(Role.BSP)


class SectionForm(CommandForm):
    grid_section = NameField(
        label=_("Grid section"),
        required=False,
        help_text=_("Name the side of the bottleneck that it lies on. Empty is the main grid."),
    )

    def prepare(self) -> None:
        self.start_from(self.record)


def _also_changing(actor: Actor, resource: Resource) -> Iterator[str]:
    if may_change(actor, resource) and (others := linked([resource], clock.today())[1:]):
        text = _("These share a metering point with it, and change too: %(names)s.")
        yield text % {"names": ", ".join(other.name for other in others)}


def _groups_by_staff(actor: Actor, resource: Resource) -> bool:
    structure = Calendar(actor.tso_id).entry(clock.today()).structure
    return may_change(actor, resource) and bool(structure and structure.built_by_staff)


RESOURCES = Commands(
    "resources:resources",
    RESOURCE,
    Command(
        NEW,
        _("Register a resource"),
        register.register_resource,
        ResourceForm,
        about=None,
        lead=_("For many metering points, import a spreadsheet instead."),
        tone="primary",
        done=_("The resource is registered."),
    ),
    Command(
        "change",
        _("Change"),
        register.change_resource,
        DescriptionForm,
        lead=_("Its approvals stay as they were tested. To offer more, apply again."),
        offered=may_change,
        done=_("Saved."),
    ),
    Command(
        "grid_section",
        _("Set the grid section"),
        register.set_grid_section,
        SectionForm,
        lead=_("Resources on two sides of a bottleneck share a station group only by waiver."),
        offered=_groups_by_staff,
        done=_("Saved."),
    ),
    Command(
        "add_point",
        _("Add a metering point"),
        register.add_metering_point,
        PointForm,
        offered=may_change,
        done=_("The metering point is added."),
    ),
    Command(
        "end_points",
        _("Take points out"),
        register.end_metering_points,
        EndPointsForm,
        lead=_("From that day another BSP can register them."),
        offered=may_change,
        done=_("The metering points are taken out."),
    ),
    Command(
        "retire",
        _("Take out of service"),
        register.retire_resource,
        FromDayForm,
        lead=_("From that day it counts in no volume and frees its points. This cannot be undone."),
        offered=may_change,
        tone="danger",
        done=_("The resource is taken out of service."),
    ),
)


class AcceptanceForm(ResourceAwareForm):
    brp_id = RecordField(label=_("BRP"), help_text=_("Its BRP while it is yours."))

    def prepare(self) -> None:
        self.offer_parties(Role.BRP)
        if self.record.state == Tenure.State.OFFERED:
            self.initial["brp_id"] = self.record.brp_id


class ConfirmAllForm(CommandForm):
    """Confirms what a BSP has asked of a BRP. A BRP leaves out `brp_id` and `reason`."""

    bsp_id = RecordField(label=_("BSP"), widget=forms.RadioSelect)
    brp_id = RecordField(label=_("BRP"))
    reason = reason_field(_("How you know that the BRP agrees."))
    up_to_id = forms.IntegerField(
        min_value=0,
        max_value=10**18,
        widget=forms.HiddenInput,
        help_text=_("The last change that you have seen. Later ones are left waiting."),
    )

    def prepare(self) -> None:
        waiting = Tenure.objects.visible_to(self.actor).filter(state=Tenure.State.ASKED).order_by()
        if self.actor.is_staff:
            self.offer("brp_id", waiting.values_list("brp", "brp__name").distinct(), blank=_CHOOSE)
        else:
            waiting = waiting.filter(brp=self.actor.party_id)
            self.drop("brp_id", "reason")
        counted = waiting.values_list("bsp", "bsp__name").annotate(count=Count("pk"))
        self.offer("bsp_id", [(pk, f"{name} ({count})") for pk, name, count in counted])
        self.initial["up_to_id"] = waiting.aggregate(last=Max("pk"))["last"] or 0


def _waits_for(role: str, *states: str) -> Callable[[Actor, Tenure], bool]:
    return lambda actor, t: t.state in states and actor.party_id == getattr(t, f"{role}_id")


_OFFERED, _ASKED = Tenure.State.OFFERED, Tenure.State.ASKED
_awaits_bsp, _awaits_brp = _waits_for("bsp", _OFFERED), _waits_for("brp", _ASKED)


def _is_pending(actor: Actor, tenure: Tenure) -> bool:
    return tenure.state in (_OFFERED, _ASKED)


def _is_own_request(actor: Actor, tenure: Tenure) -> bool:
    asker_id = tenure.giver_id if tenure.state == _OFFERED else tenure.bsp_id
    return _is_pending(actor, tenure) and actor.party_id == asker_id


def _the_change(actor: Actor, tenure: Tenure) -> Iterator[str]:
    yield tenures.described(tenure, actor.party_id)


def _has_requests(actor: Actor, record: Any) -> bool:
    waiting = Tenure.objects.visible_to(actor).filter(state=_ASKED)
    return (waiting if actor.is_staff else waiting.filter(brp=actor.party_id)).exists()


_CONFIRMED = _("Confirmed.")
_CONSENT = _(
    "You confirm that you are balance responsible at its metering points, and have agreed with "
    "the BSP on how activated energy is compensated."
)
TENURES = Commands(
    "resources:tenures",
    Subject(Tenure, "tenure_id"),
    Command(
        "change_brp",
        _("Change the BRP"),
        tenures.change_brp,
        BrpForm,
        about=RESOURCE,
        lead=_("It takes effect on that day, once the new BRP has confirmed (RES-1)."),
        offered=may_change,
        consequences=_also_changing,
        done=_("The change is recorded."),
    ),
    Command(
        "hand_over",
        _("Hand over to another BSP"),
        tenures.hand_over,
        HandoverForm,
        about=RESOURCE,
        lead=_(
            "It takes effect once the new BSP and its BRP have confirmed. The approvals follow "
            "the resource, and its place in the structure ends."
        ),
        offered=may_change,
        consequences=_also_changing,
        done=_("The new BSP is asked to accept."),
    ),
    Command(
        "accept",
        _("Accept"),
        tenures.accept_handover,
        AcceptanceForm,
        offered=_awaits_bsp,
        consequences=_the_change,
        tone="primary",
        done=_("You have accepted the resource."),
    ),
    Command(
        "confirm",
        _("Confirm"),
        tenures.confirm_tenure,
        lead=_CONSENT,
        offered=_awaits_brp,
        consequences=_the_change,
        tone="primary",
        done=_CONFIRMED,
    ),
    Command(
        "confirm_all",
        _("Confirm all from one BSP"),
        tenures.confirm_all_tenures,
        ConfirmAllForm,
        about=None,
        lead=_CONSENT,
        offered=_has_requests,
        done=_CONFIRMED,
    ),
    Command(
        "enforce",
        _("Confirm in their place"),
        tenures.enforce_tenure,
        ReasonForm,
        lead=_("For a BRP or BSP that does not answer. All of them get your reason."),
        offered=_is_pending,
        consequences=_the_change,
        done=_CONFIRMED,
    ),
    Command(
        "decline",
        _("Decline"),
        tenures.decline_tenure,
        ReasonForm,
        offered=lambda a, t: (
            _is_pending(a, t) if a.is_staff else _awaits_bsp(a, t) or _awaits_brp(a, t)
        ),
        consequences=_the_change,
        tone="danger",
        done=_("Declined."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        tenures.withdraw_tenure,
        offered=_is_own_request,
        done=_("The request is withdrawn."),
    ),
)


class ClaimForm(PointForm):
    grounds = LinesField(label=_("Why it is yours"), help_text=_("Only the TSO reads this."))
    document = DocumentField(
        label=_("Document"), required=False, help_text=_("Such as the owner's agreement with you.")
    )
    document_dated = DayField(label=_("Date of the document"), required=False)

    def prepare(self) -> None:
        super().prepare()
        self.drop("grid_area")


class VerdictForm(CommandForm):
    first_day = DayField(label=_("From"))
    reason = reason_field(_("The claimant reads it."))

    def prepare(self) -> None:
        self.initial["first_day"] = max(self.today, self.record.first_day)


def _who_loses(actor: Actor, claim: Claim) -> Iterator[str]:
    for point in claims.contested_points(claim, max(clock.today(), claim.first_day)):
        text = _("%(bsp)s loses the point from %(resource)s. Review that resource's approvals.")
        yield text % {"bsp": point.resource.party, "resource": point.resource}


def _is_waiting(actor: Actor, claim: Claim) -> bool:
    return claim.state == Claim.State.SUBMITTED


CLAIMS = Commands(
    "resources:claims",
    Subject(Claim, "claim_id"),
    Command(
        NEW,
        _("Contest a point"),
        claims.contest_point,
        ClaimForm,
        about=RESOURCE,
        lead=_("For a metering point that another BSP still holds. It is told, and staff decide."),
        offered=may_change,
        done=_("The claim is with the TSO."),
    ),
    Command(
        "uphold",
        _("Uphold"),
        claims.uphold_claim,
        VerdictForm,
        offered=_is_waiting,
        consequences=_who_loses,
        tone="primary",
        done=_("The metering point has changed hands."),
    ),
    Command(
        "reject",
        _("Reject"),
        claims.reject_claim,
        ReasonForm,
        offered=_is_waiting,
        tone="danger",
        done=_("The claim is rejected."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        claims.withdraw_claim,
        offered=_is_waiting,
        done=_("The claim is withdrawn."),
    ),
)
