"""What every operation on a TSO's registers begins with."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from django.db import transaction

from portal.core.access import Access, Actor, Right, Role
from portal.markets.days import lock_tso

P = ParamSpec("P")
T = TypeVar("T")


def operation(
    roles: frozenset[Role], right: Right, *, staff: Right | None = None
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Check the `actor`, and run in one transaction under the TSO's lock.

    These changes are rare and reach across parties, so one lock for all of them costs little.
    """
    access = Access(roles, right, staff)

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def guarded(*arguments: P.args, **named: P.kwargs) -> T:
            actor = named["actor"]
            assert isinstance(actor, Actor)
            access.require(actor)
            with transaction.atomic():
                lock_tso(actor.tso_id)
                return function(*arguments, **named)

        vars(guarded)["access"] = access
        return guarded

    return decorate
