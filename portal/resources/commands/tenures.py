from collections.abc import Callable, Iterator
from typing import Any

from django import forms
from django.db.models import Count, Max
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor, Role
from portal.core.commands.declaring import Command, Commands, Subject
from portal.core.commands.forms import (
    CommandForm,
    ReasonForm,
    RecordField,
    reason_field,
)
from portal.resources import news, tenures
from portal.resources.access import may_change
from portal.resources.commands.register import CHOOSE, RESOURCE, FromDayForm, ResourceAwareForm
from portal.resources.models import Resource, Tenure
from portal.resources.points import linked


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


def _also_changing(actor: Actor, resource: Resource) -> Iterator[str]:
    others = linked([resource], max(clock.today(), resource.held_since))[1:]
    if may_change(actor, resource) and others:
        text = _("These share a metering point with it, and change too: %(names)s.")
        yield text % {"names": ", ".join(other.name for other in others)}


class AcceptanceForm(ResourceAwareForm):
    brp_id = RecordField(label=_("BRP"), help_text=_("Its BRP while it is yours."))

    def prepare(self) -> None:
        self.offer_parties(Role.BRP)
        if self.record.state == Tenure.State.OFFERED:
            self.initial["brp_id"] = self.record.brp_id


class ConfirmAllForm(CommandForm):
    """Confirms what a BSP has asked of a BRP. A BRP leaves out `brp_id` and `reason`."""

    bsp_id = RecordField(
        label=_("BSP"), widget=forms.RadioSelect, help_text=_("Handovers are confirmed one by one.")
    )
    brp_id = RecordField(label=_("BRP"))
    reason = reason_field(_("How you know that the BRP agrees."))
    up_to_id = forms.IntegerField(
        min_value=0,
        max_value=10**18,
        widget=forms.HiddenInput,
        help_text=_("The last change that you have seen. Later ones are left waiting."),
    )

    def prepare(self) -> None:
        waiting = tenures.confirmable_at_once(self.actor).order_by()
        if self.actor.is_staff:
            self.offer("brp_id", waiting.values_list("brp", "brp__name").distinct(), blank=CHOOSE)
        else:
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
    return _is_pending(actor, tenure) and actor.party_id in tenures.askers(tenure)


def _the_change(actor: Actor, tenure: Tenure) -> Iterator[str]:
    yield news.described(tenure, actor.party_id)


def _has_requests(actor: Actor, record: Any) -> bool:
    return tenures.confirmable_at_once(actor).exists()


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
