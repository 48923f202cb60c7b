"""Entering Energinet's markets. The regulation lists no documents, so only details are asked."""

from settlement.entry.terms import EntryTerms, RoleTerms
from settlement.rulebooks import _entry

_ITEMS = _entry.items("QUAL-6")

TERMS = EntryTerms(
    roles={
        "bsp": RoleTerms(
            rule="QUAL-6", agreement="BSP agreement", items=_ITEMS, needs_balance_agreement=True
        ),
        "brp": RoleTerms(rule="QUAL-6", agreement="Balance agreement", items=_ITEMS),
    },
    parameters=_entry.deadlines(),
)
