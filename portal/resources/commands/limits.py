from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import (
    CommandForm,
    MegawattField,
    RecordField,
    code_choices,
    first_day_field,
    last_day_field,
    reason_field,
)
from portal.markets.calendar import Calendar
from portal.parties.commands import PARTY
from portal.resources import limits
from portal.resources.commands.approvals import RevocationForm
from portal.resources.commands.register import ResourceAwareForm
from portal.resources.models import Cap, Exemption, Resource
from settlement.entry.terms import CapKind, ExemptionKind


class CapForm(ResourceAwareForm):
    kind = forms.ChoiceField(
        label=_("Kind"), choices=code_choices(CapKind), widget=forms.RadioSelect
    )
    scope = forms.ChoiceField(label=_("Product or zone"))
    cap_mw = MegawattField(
        label=_("Cap (MW)"), required=False, help_text=_("Leave it empty to lift the cap.")
    )
    first_day = first_day_field()
    reason = reason_field(_("Every BSP reads it."))

    def prepare(self) -> None:
        rulebook = self.rulebook
        kinds = list(rulebook.entry.caps)
        scopes = dict.fromkeys(s for kind in kinds for s in limits.scopes(rulebook, kind))
        self.offer("kind", code_choices(kinds))
        self.offer("scope", [(str(s), getattr(s, "label", s)) for s in scopes], blank=_("Choose"))
        self.initial["kind"] = kinds[0].value if len(kinds) == 1 else None


def has_caps(actor: Actor) -> bool:
    return bool(Calendar(actor.tso_id).entry(clock.today()).caps)


CAPS = Commands(
    "resources:caps",
    Subject(Cap, "cap_id"),
    Command(
        NEW,
        _("Set a cap"),
        limits.set_cap,
        CapForm,
        lead=_(
            "A cap on FCR shrinks what is approved at once. One on flexibility groups only limits "
            "new approvals: to get below it, revoke some."
        ),
        about=None,
        offered=lambda actor, record: has_caps(actor),
        tone="primary",
        done=_("The cap is set, and the BSPs are told."),
    ),
)


class ExemptionForm(CommandForm):
    kind = forms.ChoiceField(
        label=_("Exempt from"), choices=code_choices(ExemptionKind), widget=forms.RadioSelect
    )
    resource_id = RecordField(label=_("Resource"), required=False)
    first_day = first_day_field()
    last_day = last_day_field(required=True)
    reason = reason_field()

    def prepare(self) -> None:
        own = Resource.objects.in_service().filter(party=self.record).values_list("pk", "name")
        self.offer("resource_id", own, blank=_("All of the BSP's resources"))


def has_exemptions(actor: Actor) -> bool:
    return bool(Calendar(actor.tso_id).entry(clock.today()).exemptions)


EXEMPTIONS = Commands(
    "resources:exemptions",
    Subject(Exemption, "exemption_id"),
    Command(
        NEW,
        _("Grant an exemption"),
        limits.grant_exemption,
        ExemptionForm,
        about=PARTY,
        lead=_("Kvart applies the one for mFRR-D to the volume. It only records the other two."),
        offered=lambda actor, party: party.is_bsp and has_exemptions(actor),
        done=_("The exemption is granted."),
    ),
    Command(
        "end",
        _("End early"),
        limits.end_exemption,
        RevocationForm,
        offered=lambda actor, exemption: exemption.state != "ended",
        tone="danger",
        done=_("The exemption is shortened."),
    ),
)
