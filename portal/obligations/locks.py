"""The lock for whatever changes a BSP's room, and nothing that other BSPs have."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from django.db import connection, transaction

from portal.core.access import BSPS, Access, Actor, Right
from portal.markets.models import Tso
from portal.parties.models import Party

P = ParamSpec("P")
T = TypeVar("T")
TRADERS = Access(BSPS, Right.TRADE)


def lock_parties(tso_id: int, *party_ids: int) -> None:
    """Share the TSO's lock, and take the parties' own.

    BSPs thus work side by side, while a gate or a revocation, which takes the TSO's whole lock,
    waits for them and they for it. Never take that whole lock afterwards: it could deadlock.
    """
    if connection.features.has_select_for_update:
        with connection.cursor() as cursor:
            table = connection.ops.quote_name(Tso._meta.db_table)
            cursor.execute(f"SELECT 1 FROM {table} WHERE id = %s FOR SHARE", [tso_id])
    list(Party.objects.select_for_update(no_key=True).filter(pk__in=party_ids).order_by("pk"))


def trade(function: Callable[P, T]) -> Callable[P, T]:
    """Check that the `actor` trades for a BSP, and run in one transaction under that BSP's lock."""

    @wraps(function)
    def guarded(*arguments: P.args, **named: P.kwargs) -> T:
        actor = named["actor"]
        assert isinstance(actor, Actor)
        TRADERS.require(actor)
        assert actor.party_id is not None
        with transaction.atomic():
            lock_parties(actor.tso_id, actor.party_id)
            return function(*arguments, **named)

    vars(guarded)["access"] = TRADERS
    return guarded
