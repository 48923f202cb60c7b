"""A short file can cover centuries. These limits hold before its rows are spread over time."""

from django.utils.translation import gettext as _

from portal.markets.prices import PRICE_FILES
from portal.runs.intake.slots import BY_ACTIVATION
from portal.runs.reserves import RESERVE_FILES
from settlement.basis.rows import Basis
from settlement.faults import Report
from settlement.periods import DAY_S, QUARTER_S
from settlement.spreading import quarter_spans

_MAX_VOLUME_QUARTERS = 20_000_000
_MAX_PRICE_QUARTERS = 5_000_000
_MAX_RESERVE_PERIODS = 500_000


def check_size(basis: Basis, report: Report) -> None:
    first, after = quarter_spans(basis.energy)
    price_quarters = sum(
        (row.end - row.start) // QUARTER_S for name in PRICE_FILES for row in getattr(basis, name)
    )
    reserve_periods = sum(
        -((row.start - row.end) // (DAY_S if name in BY_ACTIVATION else file.step_s))
        for name, file in RESERVE_FILES.items()
        for row in getattr(basis, name)
    )
    for what, count, limit in (
        (_("volumes"), int((after - first).sum()), _MAX_VOLUME_QUARTERS),
        (_("prices"), price_quarters, _MAX_PRICE_QUARTERS),
        (_("reserves"), reserve_periods, _MAX_RESERVE_PERIODS),
    ):
        if count > limit:
            message = _("The %(what)s fill more than %(limit)s periods. Import them in parts.")
            report.refuse(message % {"what": what, "limit": f"{limit:,}"})
