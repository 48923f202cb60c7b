from collections.abc import Iterator

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state, without_button
from portal.core.commands.forms import (
    CommandForm,
    LinesField,
    NameField,
    ReasonForm,
    RecordsField,
    first_day_field,
    last_day_field,
    reason_field,
)
from portal.core.formatting import date_label
from portal.markets.calendar import Calendar
from portal.parties.commands import PARTY
from portal.parties.models import Party
from portal.parties.standing import Stake, at_stake
from portal.resources import assigning, drafting, regroupings
from portal.resources.commands.approvals import RevocationForm
from portal.resources.layouts import Layout, named
from portal.resources.models import Proposal, Regrouping, Tenure
from portal.resources.unplaced import unplaced_from
from settlement.codes import Reserve
from settlement.entry.terms import StructureTerms

State = Proposal.State


def terms_today(actor: Actor) -> StructureTerms | None:
    return Calendar(actor.tso_id).entry(clock.today()).structure


def is_built_by_staff(actor: Actor) -> bool:
    return bool((terms := terms_today(actor)) and terms.built_by_staff)


class DayForm(CommandForm):
    first_day = first_day_field(_("The day from which the structure is to hold."))

    def prepare(self) -> None:
        if isinstance(self.record, Proposal):
            self.initial["first_day"] = max(self.today, self.record.first_day)
        elif terms := terms_today(self.actor):
            # A resource that has no place need not wait for the notice of a regrouping.
            notice = regroupings.waiting_notice(self.record.pk)
            own = Tenure.objects.filter(bsp=self.record)
            days = (unplaced.first_day for unplaced in unplaced_from(self.today, own, terms))
            self.initial["first_day"] = next(
                days, max(self.today, notice.earliest_day) if notice else self.today
            )


class _LayoutForm(CommandForm):
    @property
    def layout(self) -> Layout:
        return Layout.proposed(self.record, self.today)

    def offer_groups(self, name: str) -> list[str]:
        nodes = self.layout.nodes
        prefixes = {
            node.key: f"{Reserve(node.layer).label}: " if node.layer else "" for node in nodes
        }
        self.offer(name, [(node.key, f"{prefixes[node.key]}{node.name}") for node in nodes])
        return list(prefixes)


class ResourcesForm(_LayoutForm):
    layer = forms.CharField(
        label=_("Layer"),
        required=False,
        max_length=10,
        help_text=_("For objects their reserve: fcr, afrr or mfrr. Empty for station groups."),
    )
    resource_ids = RecordsField(label=_("Resources"))

    def prepare(self) -> None:
        self.offer("resource_ids", [(m.id, m.name) for m in self.layout.members.values()])


class PlaceForm(ResourcesForm):
    group = NameField(
        label=_("Object or station group"),
        required=False,
        help_text=_("Its name. An unknown or empty one makes a new group."),
    )
    waiver_reason = LinesField(label=_("Reason for a waiver"), required=False, rows=2)


class RenameForm(_LayoutForm):
    group = forms.ChoiceField(label=_("Which"))
    name = NameField(label=_("New name"))

    def prepare(self) -> None:
        self.offer_groups("group")


class ApprovalForm(_LayoutForm):
    groups = forms.MultipleChoiceField(
        label=_("Approved"),
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text=_("What you leave out stays as it is today."),
    )
    first_day = first_day_field()
    last_day = last_day_field()
    reason = reason_field(_("Needed if you approve only a part."), required=False)

    def prepare(self) -> None:
        self.initial = {"groups": self.offer_groups("groups"), "first_day": self.layout.day}
        if self.record.is_by_staff:
            self.drop("groups")
            self.fields["reason"].help_text = _("Optional. The BSP reads it.")


class BulkForm(CommandForm):
    ids = RecordsField(label=_("Proposals"))
    first_day = first_day_field(_("None begins before the day that it was proposed for."))
    last_day = last_day_field()

    def prepare(self) -> None:
        waiting = Proposal.objects.visible_to(self.actor).filter(state=State.SUBMITTED)
        waiting = waiting.select_related("party").defer("layout")
        self.offer("ids", [(p.pk, f"{p}, {p.period}") for p in waiting])


def _is_building(actor: Actor, proposal: Proposal) -> bool:
    return proposal.is_editable and actor.is_staff == proposal.is_by_staff


def _may_start(actor: Actor, party: Party) -> bool:
    is_open = Proposal.objects.open().filter(party=party).exists()
    return party.is_bsp and drafting.is_builder(actor, terms_today(actor)) and not is_open


def _what_changes(actor: Actor, proposal: Proposal) -> Iterator[str]:
    layout = Layout.proposed(proposal, clock.today())
    if moved := assigning.moved_resources(layout):
        yield _("These leave the group that they have today: %(names)s.") % {"names": named(moved)}
    elif proposal.is_by_staff and regroupings.waiting_notice(proposal.party_id):
        yield str(_("This moves no resource, so the regrouping remains to be done."))
    if left := sorted({m.name for key in layout.layer_keys for m in layout.unplaced(key)}):
        yield _("These are prequalified, and have no place: %(names)s.") % {"names": named(left)}
    approved = Proposal.objects.filter(party=proposal.party_id, state=State.APPROVED)
    for later in approved.filter(first_day__gt=layout.day):
        text = _("It also replaces the structure that was approved from %(day)s.")
        yield text % {"day": date_label(later.first_day)}


def _any_waiting(actor: Actor, record: None) -> bool:
    return Proposal.objects.visible_to(actor).filter(state=State.SUBMITTED).exists()


PROPOSALS = Commands(
    "resources:proposals",
    Subject(Proposal, "proposal_id"),
    Command(
        NEW,
        _("Change the structure"),
        drafting.start_proposal,
        DayForm,
        about=PARTY,
        lead=_("You get a draft that begins as the structure of that day."),
        offered=_may_start,
        consequences=lambda actor, party: regroupings.reminder(party.pk),
        tone="primary",
        done=_("The draft saves each step as you go."),
    ),
    Command(
        "submit",
        _("Send to the TSO"),
        drafting.submit_proposal,
        lead=_("Once approved, it replaces your whole structure."),
        offered=_is_building,
        consequences=_what_changes,
        tone="primary",
        done=_("The proposal is with the TSO."),
    ),
    Command(
        "approve",
        _("Approve"),
        assigning.approve_proposal,
        ApprovalForm,
        offered=lambda actor, proposal: assigning.is_decidable(proposal),
        consequences=_what_changes,
        tone="primary",
        done=_("The structure is approved, and the BSP is told."),
    ),
    Command(
        "approve_many",
        _("Approve several"),
        assigning.approve_proposals,
        BulkForm,
        about=None,
        lead=_("Each is approved in full. If one cannot be, none is."),
        offered=_any_waiting,
        done=_("They are approved."),
    ),
    Command(
        "place",
        _("Place"),
        drafting.place_resources,
        PlaceForm,
        offered=without_button,
        done=_("Placed."),
    ),
    Command(
        "take_out",
        _("Take out"),
        drafting.take_out_resources,
        ResourcesForm,
        offered=without_button,
        done=_("Taken out."),
    ),
    Command(
        "suggest",
        _("Place the rest for me"),
        drafting.suggest_places,
        offered=_is_building,
        done=_("Every prequalified resource has a lawful place. Change what you like."),
    ),
    Command(
        "rename",
        _("Rename a group"),
        drafting.rename_group,
        RenameForm,
        offered=lambda actor, proposal: _is_building(actor, proposal) and bool(proposal.layout),
        done=_("Renamed."),
    ),
    Command(
        "move",
        _("Change the day"),
        drafting.move_proposal,
        DayForm,
        offered=_is_building,
        done=_("The day is changed."),
    ),
    Command(
        "return",
        _("Return"),
        assigning.return_proposal,
        ReasonForm,
        lead=_("The BSP can change it and send it again."),
        offered=in_state(State.SUBMITTED),
        done=_("The proposal is returned."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        drafting.withdraw_proposal,
        lead=_("The structure in force stays as it is."),
        offered=lambda actor, p: p.is_open and actor.is_staff == p.is_by_staff,
        tone="danger",
        done=_("It is withdrawn."),
    ),
    Command(
        "revoke",
        _("Revoke"),
        assigning.revoke_proposal,
        RevocationForm,
        lead=_("From that day its resources have no place. No earlier structure comes back."),
        offered=lambda actor, proposal: proposal.placements.during(clock.today()).exists(),
        consequences=lambda actor, proposal: at_stake(Stake(proposal.party)),
        tone="danger",
        done=_("The structure is revoked."),
    ),
)


class RegroupingForm(CommandForm):
    cause = forms.ChoiceField(
        label=_("Cause"),
        choices=[c for c in Regrouping.Cause.choices if c[0] != Regrouping.Cause.WISH],
        widget=forms.RadioSelect,
    )
    reason = LinesField(label=_("What is to change, and why"))

    def prepare(self) -> None:
        if not self.actor.is_staff:
            self.drop("cause")


def _is_waiting(actor: Actor, notice: Regrouping) -> bool:
    return notice.state == Regrouping.State.WAITING


REGROUPINGS = Commands(
    "resources:regroupings",
    Subject(Regrouping, "regrouping_id"),
    Command(
        NEW,
        _("Call for a regrouping"),
        regroupings.announce_regrouping,
        RegroupingForm,
        about=PARTY,
        lead=_("The TSO gives notice before it moves a resource, unless the BSP asks (RES-5)."),
        offered=lambda actor, party: party.is_bsp and is_built_by_staff(actor),
        done=_("The other side is told."),
    ),
    Command(
        "agree",
        _("Agree to an earlier day"),
        regroupings.waive_notice,
        lead=_("The TSO may then regroup from today."),
        offered=lambda actor, n: _is_waiting(actor, n) and n.earliest_day > clock.today(),
        done=_("The TSO is told."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        regroupings.withdraw_regrouping,
        ReasonForm,
        offered=lambda a, n: _is_waiting(a, n) and (a.is_staff or n.cause == Regrouping.Cause.WISH),
        done=_("The regrouping is off."),
    ),
)
