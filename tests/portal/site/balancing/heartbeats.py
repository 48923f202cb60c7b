"""The BSP has missed one heartbeat and has another to answer, without activation being on."""

from datetime import timedelta
from uuid import uuid4

from portal.activation.heartbeats.weeks import recount
from portal.activation.models.heartbeats import Heartbeat
from portal.markets.calendar import Calendar
from settlement.periods import format_utc, to_instant
from settlement.working_days import monday_of
from tests.market import NOW


def _store(scene, moments, state):
    stored = Heartbeat.objects.bulk_create(
        Heartbeat(
            tso=scene.market.tso,
            party=scene.parties["bsp"],
            message_id=str(uuid4()),
            state=state,
            monday=monday_of(moment.date()),
            sent_at=moment,
            answer_by=moment + timedelta(minutes=2),
            watched_at=moment,
        )
        for moment in moments
    )
    recount(Calendar(scene.market.tso.pk), stored)
    return stored


def equip(scene):
    # Sweden's routes are asked. Staff abroad must have nothing of their own to excuse.
    if scene.country != "SE":
        return
    missed_at = NOW - timedelta(hours=1)
    _store(scene, [missed_at], "missed")
    scene.add(*_store(scene, [NOW], "waiting"))
    start, end = (format_utc(to_instant(moment)) for moment in (missed_at, NOW))
    scene.bodies["heartbeats_excuse"] = {"start": start, "end": end}


def crowd(scene, size):
    _store(scene, (NOW - timedelta(weeks=number + 1) for number in range(size)), "answered")
