import re

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor, Role
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import (
    MEGAWATT_HOURS,
    CodeField,
    CommandForm,
    LinesField,
    MegawattField,
    NameField,
    RecordField,
    code_choices,
    first_day_field,
)
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.parties.agreements import active_parties
from portal.resources import claims, register
from portal.resources.access import answers_for, may_change
from portal.resources.models import Resource
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.entry.members import ResourceKind, Technology
from settlement.rulebook import Rulebook

RESOURCE = Subject(Resource, "resource_id")
CHOOSE = _("Choose")


class ResourceAwareForm(CommandForm):
    @property
    def rulebook(self) -> Rulebook:
        return Calendar(self.actor.tso_id).nearest_rulebook(self.today)

    def offer_parties(self, role: Role) -> None:
        found = active_parties(self.actor.tso_id, role, self.today)
        found = found.exclude(pk=self.record.party_id) if role is Role.BSP else found
        self.offer(f"{role}_id", [(party.pk, party.name) for party in found], blank=CHOOSE)

    def begin_when_held(self) -> None:
        self.initial["first_day"] = max(self.today, self.record.held_since)


class DescriptionForm(ResourceAwareForm):
    name = NameField(label=_("Name"))
    technology = forms.ChoiceField(
        label=_("Technology"), choices=[("", CHOOSE), *code_choices(Technology)]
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
        label=_("BRP"),
        help_text=_("It is asked to confirm. To be your own, first apply for that role."),
    )

    def prepare(self) -> None:
        DescriptionForm.prepare(self)
        rulebook = self.rulebook
        self.offer("zone", [(zone, zone) for zone in rulebook.zones], blank=CHOOSE)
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


class SectionForm(CommandForm):
    grid_section = NameField(
        label=_("Grid section"),
        required=False,
        help_text=_("Name the side of the bottleneck that it lies on. Empty is the main grid."),
    )

    def prepare(self) -> None:
        self.start_from(self.record)


def _has_days_left(actor: Actor, resource: Resource) -> bool:
    first_day = max(clock.today(), resource.held_since)
    return answers_for(actor, resource) and first_day <= (resource.last_day or first_day)


def _groups_by_staff(actor: Actor, resource: Resource) -> bool:
    structure = Calendar(actor.tso_id).entry(clock.today()).structure
    return may_change(actor, resource) and bool(structure and structure.built_by_staff)


class AnswerForm(CommandForm):
    text = LinesField(label=_("Why it is yours"), help_text=_("Only the TSO reads this."))


def _contested(actor: Actor, resource: Resource) -> list[str]:
    points = claims.claims_against(actor.party_id, clock.today()).filter(resource=resource)
    return [_("Another BSP claims %(code)s.") % {"code": point.code} for point in points]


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
        "answer_claim",
        _("Answer the claim"),
        claims.answer_claims,
        AnswerForm,
        lead=_("If the point is no longer yours, take it out of the resource instead."),
        offered=lambda actor, resource: bool(_contested(actor, resource)),
        consequences=_contested,
        tone="primary",
        done=_("The TSO has your answer."),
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
        offered=_has_days_left,
        tone="danger",
        done=_("The resource is taken out of service."),
    ),
)
