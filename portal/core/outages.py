"""Going on without Redis, which holds nothing that the market cannot do without."""

import logging
import time
from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from kombu.exceptions import OperationalError
from redis import RedisError

logger = logging.getLogger(__name__)

PAUSE_S = 5


class Breaker:
    """Leaves a service alone after a failure, so that not every request waits for its timeout."""

    def __init__(self, consequence: str) -> None:
        self._consequence = consequence
        self._failed_at_s: float | None = None

    def call(self, usual: Callable[[], Any], instead: Callable[[], Any] = lambda: None) -> Any:
        failed_at_s = self._failed_at_s
        if failed_at_s is not None and 0 <= time.time() - failed_at_s < PAUSE_S:
            return instead()
        try:
            answer = usual()
        except (RedisError, OperationalError) as error:
            self._failed_at_s = time.time()
            logger.warning("%s: %s", self._consequence, error)
            return instead()
        self._failed_at_s = None
        return answer


_cache_breaker = Breaker("The cache does not answer, so each process counts its own rate limits")


def _or_locally(name: str) -> Any:
    def method(self: "FallbackCache", *arguments: Any, **named: Any) -> Any:
        return _cache_breaker.call(
            lambda: getattr(RedisCache, name)(self, *arguments, **named),
            lambda: getattr(self.local, name)(*arguments, **named),
        )

    return method


class FallbackCache(RedisCache):
    """Redis, or this process's memory while Redis does not answer."""

    def __init__(self, server: str, params: dict[str, Any]) -> None:
        super().__init__(server, params)
        # With the usual 300, other callers' counters push out an account's failed sign-ins.
        self.local = LocMemCache("fallback", {"OPTIONS": {"MAX_ENTRIES": 100_000}})

    add = _or_locally("add")
    get = _or_locally("get")
    set = _or_locally("set")
    touch = _or_locally("touch")
    delete = _or_locally("delete")
    has_key = _or_locally("has_key")
    incr = _or_locally("incr")
    get_many = _or_locally("get_many")
    set_many = _or_locally("set_many")
    delete_many = _or_locally("delete_many")
    clear = _or_locally("clear")
