from collections.abc import Iterator

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import (
    CommandForm,
    NameField,
    RecordField,
    code_choices,
    first_day_field,
    last_day_field,
    reason_field,
)
from portal.core.dated import ONE_DAY
from portal.markets.models import GridArea, Tso
from portal.parties.models import Party
from portal.positions import additions, responsibilities
from portal.positions.models import SIDES, Addition, Responsibility


def _brps(actor: Actor) -> list[tuple[int, str]]:
    return list(Party.objects.filter(tso=actor.tso_id, is_brp=True).values_list("pk", "name"))


class _CorrectingForm(CommandForm):
    """A reason is needed, of staff, where the change reaches days that are over."""

    reason = reason_field(_("Needed where days that are over change."), required=False)

    def prepare(self) -> None:
        self.order_fields([name for name in self.fields if name != "reason"])
        if not self.actor.is_staff:
            self.drop("reason")


class RetailerForm(_CorrectingForm):
    party_id = RecordField(label=_("BRP"))
    retailer = NameField(label=_("Retailer"), help_text=_("Its name, as meter data gives it."))
    kinds = forms.MultipleChoiceField(
        label=_("Responsible for"), choices=SIDES, widget=forms.CheckboxSelectMultiple
    )
    grid_areas = forms.MultipleChoiceField(
        label=_("Grid areas"), widget=forms.CheckboxSelectMultiple
    )
    first_day = first_day_field()
    last_day = last_day_field()

    def prepare(self) -> None:
        super().prepare()
        areas = GridArea.objects.visible_to(self.actor).filter(withdrawn_at=None)
        self.offer("grid_areas", [(area.code, f"{area} ({area.zone})") for area in areas])
        if self.actor.is_staff:
            self.offer("party_id", _brps(self.actor), blank=_("Choose"))
        else:
            self.drop("party_id")


class DaysForm(_CorrectingForm):
    first_day = first_day_field()
    last_day = last_day_field()

    def prepare(self) -> None:
        super().prepare()
        self.start_from(self.record)


class WithdrawalForm(_CorrectingForm):
    pass


class HandOverForm(_CorrectingForm):
    brp_id = RecordField(label=_("New BRP"))
    first_day = first_day_field(_("The present BRP's responsibility ends the day before."))

    def prepare(self) -> None:
        super().prepare()
        others = [brp for brp in _brps(self.actor) if brp[0] != self.record.party_id]
        self.offer("brp_id", others, blank=_("Choose"))


def _stands(actor: Actor, held: Responsibility | Addition) -> bool:
    return held.lasts_to(held.first_day)


def _of_the_past(actor: Actor, held: Responsibility | None) -> Iterator[str]:
    if actor.is_staff:
        yield str(_("Days that are over follow the change, and settled ones need a new run."))


RETAILERS = Commands(
    "positions:retailers",
    Subject(Responsibility, "responsibility_id"),
    Command(
        NEW,
        _("Add a retailer"),
        responsibilities.add_retailer,
        RetailerForm,
        about=None,
        lead=_("Its meter data in these grid areas will count in the BRP's balance (POS-1)."),
        consequences=_of_the_past,
        tone="primary",
        done=_("The responsibility is recorded."),
    ),
    Command(
        "days",
        _("Change the days"),
        responsibilities.change_days,
        DaysForm,
        lead=_("To end the responsibility, give its last day."),
        offered=lambda actor, held: held.lasts_to(
            held.first_day if actor.is_staff else clock.today() - ONE_DAY
        ),
        consequences=_of_the_past,
        tone="primary",
        done=_("The days are saved."),
    ),
    Command(
        "hand_over",
        _("Hand over"),
        responsibilities.hand_over,
        HandOverForm,
        lead=_("Both BRPs are told."),
        offered=_stands,
        consequences=_of_the_past,
        done=_("The retailer is handed over."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        responsibilities.withdraw_retailer,
        WithdrawalForm,
        lead=_("For one that was recorded by mistake. It will then hold on no day."),
        offered=lambda actor, held: (
            _stands(actor, held) and (actor.is_staff or held.first_day >= clock.today())
        ),
        consequences=_of_the_past,
        tone="danger",
        done=_("The responsibility is withdrawn."),
    ),
)


class AdditionForm(CommandForm):
    party_id = RecordField(label=_("BRP"))
    zone = forms.ChoiceField(label=_("Zone"))
    kind = forms.ChoiceField(label=_("Kind"), choices=code_choices(additions.DELIVERED_KINDS))
    first_day = first_day_field()
    last_day = last_day_field()
    reason = reason_field(_("What the imported volumes hold that no delivered series does."))

    def prepare(self) -> None:
        self.offer("party_id", _brps(self.actor), blank=_("Choose"))
        self.offer("zone", [(zone, zone) for zone in Tso.objects.get(pk=self.actor.tso_id).zones])


ADDITIONS = Commands(
    "positions:additions",
    Subject(Addition, "addition_id"),
    Command(
        NEW,
        _("Confirm that both count"),
        additions.confirm_addition,
        AdditionForm,
        about=None,
        lead=_(
            "A BRP's imported volumes are added to its delivered series. If they are the same "
            "energy, undo the import or empty the volumes instead."
        ),
        takes_query=True,
        tone="primary",
        done=_("The two are confirmed to add up."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        additions.withdraw_addition,
        offered=_stands,
        done=_("The confirmation is withdrawn."),
    ),
)
