"""Access and rate limits of the API. Imported by the settings, so it imports no view."""

import time
from typing import Any

from django.conf import settings
from django.core.cache import cache
from django.utils.translation import gettext as _
from rest_framework import exceptions
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from portal.core.access import Actor

_MINUTE_S = 60


class HasRole(BasePermission):
    """A view names its `roles`, and its `writing_roles` if fewer may change things."""

    def has_permission(self, request: Request, view: Any) -> bool:
        actor: object = request.auth
        if not isinstance(actor, Actor):
            return False
        actor.require(view.roles)
        if request.method not in SAFE_METHODS:
            actor.require(getattr(view, "writing_roles", view.roles))
        return True


class Throttle(BaseThrottle):
    """Counts each minute's requests per token, or without one per address."""

    def allow_request(self, request: Request, view: Any) -> bool:
        token_id = getattr(request, "token_id", None)
        caller = f"token:{token_id}" if token_id else f"address:{self.get_ident(request)}"
        limit = settings.KVART_API_TOKEN_RATE if token_id else settings.KVART_API_OPEN_RATE
        minute, second = divmod(int(time.time()), _MINUTE_S)
        key = f"api-rate:{caller}:{minute}"
        cache.add(key, 0, 2 * _MINUTE_S)
        try:
            count = cache.incr(key)
        except ValueError:  # Redis was emptied, went away or came back between the two calls.
            count = 1
        if count > limit:
            detail = _("The limit is %(limit)d requests a minute.") % {"limit": limit}
            raise exceptions.Throttled(_MINUTE_S - second, detail)
        return True
