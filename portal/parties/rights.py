"""Choosing rights, for a user, a token or a service provider."""

from collections.abc import Collection

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.access import ALL_RIGHTS, Right
from portal.core.commands.forms import CommandForm
from portal.core.refusals import Refused

_FOR_COMPANIES = {
    Right.VIEW: _("View: read all of the company's records"),
    Right.TRADE: _("Trade: act in the markets"),
    Right.RESOURCES: _("Resources: register, prequalify and structure resources"),
    Right.FINANCE: _("Finance: statements, collateral and the bank account"),
    Right.ADMINISTER: _("Administer: applications, agreements, users, tokens and delegations"),
}
_FOR_STAFF = {
    Right.VIEW: _("View: read all of the TSO's records"),
    Right.TRADE: _("Trade: operate the markets and record events"),
    Right.RESOURCES: _("Resources: decide applications, prequalifications and structures"),
    Right.FINANCE: _("Finance: import, settle, and handle collateral and bank accounts"),
    Right.ADMINISTER: _("Administer: users, tokens, rulebooks, parameters and registers"),
}

_FOR_DATA_PROVIDERS = {
    Right.VIEW: _("View: read the provider's deliveries"),
    Right.FINANCE: _("Finance: deliver and correct figures for settlement"),
    Right.ADMINISTER: _("Administer: users and tokens"),
}
DELIVERING_RIGHTS = [right.value for right in _FOR_DATA_PROVIDERS]


def checked_rights(rights: Collection[str], allowed: frozenset[Right] = ALL_RIGHTS) -> list[str]:
    """Return them in their usual order, with `view`, which every right includes."""
    if not rights or not set(rights) <= allowed:
        message = _("Choose one or more of these rights: %(rights)s.")
        listed = ", ".join(right for right in Right if right in allowed)
        raise Refused("", message % {"rights": listed}, field="rights")
    return [right.value for right in Right if right in rights or right is Right.VIEW]


class RightsForm(CommandForm):
    rights = forms.MultipleChoiceField(
        label=_("Rights"),
        choices=Right.choices,
        initial=[Right.VIEW.value],
        widget=forms.CheckboxSelectMultiple,
    )

    def offer_rights(
        self, rights: frozenset[Right], *, for_staff: bool, for_data_provider: bool = False
    ) -> None:
        labels = _FOR_STAFF if for_staff else _FOR_COMPANIES
        labels = _FOR_DATA_PROVIDERS if for_data_provider else labels
        self.offer("rights", [(key.value, label) for key, label in labels.items() if key in rights])
