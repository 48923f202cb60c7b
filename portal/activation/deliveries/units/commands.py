from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.commands import asks_for_reports
from portal.activation.deliveries.files import file_field, rows_of
from portal.activation.deliveries.units.reporting import UnitFigure, report_units
from portal.activation.models.deliveries import UnitReport
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import CommandForm, MegawattField, NameField, code_choices
from portal.markets.calendar import Calendar
from portal.obligations.forms import PickedMomentField
from settlement.activation import report_sheets
from settlement.codes import Product
from settlement.periods import to_instant


class UnitForm(CommandForm):
    """The same figures for each quarter of a time."""

    product = forms.ChoiceField(label=_("Product"), choices=code_choices(Product))
    object = NameField(label=_("Object"), help_text=_("Its name in your structure."))
    unit = NameField(
        label=_("Unit or group"), required=False, help_text=_("Empty for the whole object.")
    )
    start = PickedMomentField(label=_("Start"))
    end = PickedMomentField(label=_("End"))
    available_mw = MegawattField(label=_("Available MW"))
    activated_mw = MegawattField(
        label=_("Activated MW"), required=False, help_text=_("The mean over a quarter.")
    )

    def prepare(self) -> None:
        products = Calendar(self.actor.tso_id).nearest_rulebook(self.today).products
        self.offer("product", code_choices(products), _("Choose"))

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        given |= {name: to_instant(given[name]) for name in ("start", "end")}
        given |= {"product": Product(given["product"]), "group": given.pop("object")}
        return {"figures": [UnitFigure(**given)]}


class UnitFileForm(CommandForm):
    file = file_field()

    def arguments(self) -> dict[str, Any]:
        rows = rows_of(super().arguments()["file"], report_sheets.UNIT_FIGURES)
        return {"figures": [UnitFigure(**row) for row in rows]}


UNIT_REPORTS = Commands(
    "activation:unit_reports",
    Subject(UnitReport, "report_id"),
    Command(
        NEW,
        _("Report figures"),
        report_units,
        UnitForm,
        about=None,
        lead=_("Other quarters stay as they are."),
        offered=asks_for_reports,
        leads_to_result=True,
        done=_("The figures are in."),
    ),
    Command(
        "upload",
        _("Report by file"),
        report_units,
        UnitFileForm,
        about=None,
        lead=_(
            "Columns: product, object, unit, start, end, available_mw, activated_mw. A row without "
            "a unit is the whole object's. Quarters that the file does not name stay as they are."
        ),
        offered=asks_for_reports,
        returns_to_list=True,
        tone="primary",
        done=_("The figures are in."),
    ),
)
