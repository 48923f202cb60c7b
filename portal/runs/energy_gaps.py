"""What the BRPs' energy lacks, and where estimates stand in it. Those are marked in the series."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from itertools import product

from django.db.models import BigIntegerField, F, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from portal.core.queries import on_days
from portal.parties.models import Party
from portal.positions.gaps import Survey, data_gaps
from portal.positions.models import DeliveredSeries, responsible_on_its_day
from portal.positions.volumes import current_series
from portal.runs.gaps import ENERGY, Estimated, Gap, GapKey
from portal.runs.models import Estimate
from settlement.codes import EnergyKind
from settlement.periods import day_periods

_Marks = dict[tuple[date, str, int, str, str], set[int]]


def energy_gaps(
    tso_id: int, days: Collection[date], survey: Survey | None = None
) -> Iterator[tuple[date, Gap]]:
    for day, gaps in data_gaps(tso_id, days, survey).items():
        for gap in gaps:
            yield (
                day,
                Gap(
                    key=GapKey.of(ENERGY, gap.key),
                    zone=gap.zone,
                    what=gap.label,
                    starts=gap.starts,
                    effect=gap.effect,
                    owed_by=gap.owed_by,
                    url=gap.url,
                    remedy=gap.remedy,
                    party_ids=gap.party_ids,
                    kinds=tuple(sorted({lack.kind for lack in gap.lacks})),
                ),
            )


def _marks(tso_id: int, days: Collection[date]) -> _Marks:
    """Return the numbers of the estimated quarters by day, zone, BRP, kind and note."""
    imported = current_series(tso_id).annotate(area=F("owner__zone"), brp=F("owner__brp"))
    delivered = DeliveredSeries.objects.current(tso_id).annotate(
        area=Coalesce("account__zone", "supply__area__zone"),
        brp=Coalesce(
            "account__party",
            Subquery(responsible_on_its_day().values("party")[:1]),
            output_field=BigIntegerField(),
        ),
    )
    found: _Marks = defaultdict(set)
    for series in (imported, delivered):
        marked = series.filter(on_days(days)).exclude(estimate_note="")
        for day, zone, brp, kind, note, quarters in marked.values_list(
            "day", "area", "brp", "kind", "estimate_note", "estimated"
        ):
            if brp:
                found[day, zone, brp, kind, note].update(bytes(quarters))
    return found


def estimated_energy(
    tso_id: int, days: Collection[date], estimates: Collection[Estimate]
) -> Iterator[tuple[date, Estimated]]:
    names = dict(Party.objects.filter(tso=tso_id).values_list("pk", "name"))
    made = defaultdict(list)
    for one in estimates:
        for party_id, kind in product(one.party_ids, one.kinds):
            made[one.day, one.zone, party_id, kind].append(one)
    for (day, zone, brp, kind, note), quarters in sorted(_marks(tso_id, days).items()):
        starts = [day_periods(day)[number] for number in sorted(quarters)]
        gap = Gap(
            key=GapKey.of(ENERGY, brp, zone, kind),
            zone=zone,
            what=_("%(kind)s of %(name)s") % {"kind": EnergyKind(kind).label, "name": names[brp]},
            starts=starts,
            party_ids=(brp,),
        )
        own = [one.pk for one in made[day, zone, brp, kind] if set(one.starts) & set(starts)]
        method, _label, reason = note.partition(_("Reason: %s") % "")
        yield day, Estimated(gap, tuple(own), method.strip(), reason)
