"""The numbers and references that invoices get (INV-3)."""

from django.db.models import Max
from stdnum.iso7064 import mod_97_10

from portal.invoices.models import Invoice, Numbering


def first_number(tso_id: int) -> int | None:
    """The one that staff gave, if they did."""
    return Numbering.objects.filter(tso=tso_id).values_list("first_number", flat=True).first()


def next_number(tso_id: int) -> int:
    last = Invoice.objects.filter(tso=tso_id).aggregate(last=Max("number"))["last"] or 0
    return max(last + 1, first_number(tso_id) or 1)


def creditor_reference(country: str, number: int) -> str:
    """ISO 11649.

    >>> creditor_reference("SE", 1)[4:]
    'SE00000001'
    """
    body = f"{country}{number:08d}"
    return f"RF{mod_97_10.calc_check_digits(body + 'RF')}{body}"
