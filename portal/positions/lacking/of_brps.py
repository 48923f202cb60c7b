"""Gaps in the volumes that staff import per BRP, and energy that may be there twice."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from portal.core.queries import on_days
from portal.core.series import MISSING, unpack
from portal.positions.lacking.finding import (
    EXPECTED_FOR,
    Balance,
    DataGap,
    Lack,
    Survey,
    list_url,
    starts_of,
    whole_day,
)
from portal.positions.models import METERED
from portal.positions.volumes import current_series, volumes_url
from settlement.codes import EnergyKind
from settlement.periods import day_periods

_BALANCE = ("day", "owner__brp", "owner__zone", "kind")


def _label(survey: Survey, balance: Balance) -> str:
    name = survey.names[balance.party_id]
    return _("%(kind)s of %(name)s") % {"kind": EnergyKind(balance.kind).label, "name": name}


def volume_gaps(survey: Survey) -> Iterator[DataGap]:
    """A BRP that had metered volumes in the week before is expected to have them again.

    That ends with a whole day of zeros, or when its retailers' meter data take their place.
    """
    metered = current_series(survey.tso_id).filter(kind__in=METERED)
    recent = metered.filter(on_days(survey.days | survey.days_before))
    present: set[Balance] = set()
    expected: dict[Balance, int] = {}
    for *key, owner_id, missing, estimated, packed in recent.order_by("day").values_list(
        *_BALANCE, "owner", "missing_quarters", "estimated", "packed"
    ):
        present.add(balance := Balance(*key))
        expected[balance] = owner_id
        coming = [balance._replace(day=balance.day + n) for n in EXPECTED_FOR]
        if not (estimated or unpack(packed).any()):
            for later in coming:
                expected.pop(later, None)
        elif missing + len(estimated) < len(day_periods(balance.day)):
            expected |= dict.fromkeys(coming, owner_id)
    holed = metered.filter(on_days(survey.days), missing_quarters__gt=0)
    holes = {
        Balance(*key): unpack(packed) == MISSING
        for *key, packed in holed.values_list(*_BALANCE, "packed")
    }
    for balance, owner_id in expected.items():
        day, party_id, zone, kind = balance
        if day not in survey.days or (balance in present and balance not in holes):
            continue
        if balance not in survey.expected or survey.adds_up(balance):
            yield DataGap(
                day=day,
                zone=zone,
                key=f"volumes-{party_id}-{zone}-{kind}",
                label=_label(survey, balance),
                starts=starts_of(day, [holes.get(balance, whole_day(day))]),
                owed_by=_("The grid companies"),
                effect=_("The imbalance is computed without it."),
                url=volumes_url(day, party_id, zone),
                party_id=party_id,
                party_ids=(party_id,),
                lacks=(Lack("owner", owner_id, kind),),
            )


def doubled_gaps(survey: Survey) -> Iterator[DataGap]:
    """Imported volumes and delivered series add up, which staff have to say is meant."""
    delivered = survey.delivered
    imported = current_series(survey.tso_id).filter(
        on_days({balance.day for balance in delivered} or {date.min})
    )
    for *key, packed in imported.values_list(*_BALANCE, "packed"):
        day, party_id, zone, kind = balance = Balance(*key)
        if balance not in delivered or survey.adds_up(balance):
            continue
        if (flows := ((wh := unpack(packed)) != MISSING) & (wh != 0)).any():
            query = {"party_id": party_id, "zone": zone, "kind": kind, "first_day": day}
            yield DataGap(
                day=day,
                zone=zone,
                key=f"doubled-{party_id}-{zone}-{kind}",
                label=_("%s is both imported and delivered") % _label(survey, balance),
                starts=starts_of(day, [flows]),
                owed_by=_("The TSO's staff"),
                effect=_("The two are added, so the same energy may count twice."),
                remedy=_("Empty the imported volumes, or confirm that they are other energy."),
                url=list_url("positions:additions_new", **query),
            )
