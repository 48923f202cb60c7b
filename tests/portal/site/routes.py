"""Every route of the site, and what its declaration tells about it."""

import os
import re
from dataclasses import dataclass, field

from django.urls import URLResolver, get_resolver

from portal.core.commands.declaring import NEW

API_METHODS = ("GET", "POST", "PUT", "DELETE", "OPTIONS")
_COMMAND_OF_ACTION = {"create": NEW, "change_roles": "roles", "destroy": "end"}


@dataclass(frozen=True)
class Route:
    name: str
    arguments: tuple[str, ...]
    view: object = field(repr=False)

    @property
    def is_api(self):
        return self.name.startswith("api:")

    @property
    def is_ours(self):
        """The others come with the libraries for accounts and for the API's description."""
        return not self.name.startswith(("account_", "mfa_", "api:schema", "api:docs"))

    @property
    def guard(self):
        """What carries `roles`: an endpoint's class, or a page's function."""
        return getattr(self.view, "cls", self.view)

    @property
    def is_guarded(self):
        return self.is_ours and self.guard.roles is not None

    @property
    def methods(self):
        if not self.is_api:
            return ["GET", "POST"]
        return [m for m in API_METHODS if m.lower() in getattr(self.view, "actions", ["get"])]

    @property
    def commands(self):
        return getattr(self.guard, "commands", None)

    def command(self, method):
        if not self.is_api or not self.commands:
            return getattr(self.view, "command", None)
        action = self.view.actions.get(method.lower(), "")
        name = _COMMAND_OF_ACTION.get(action, action.removeprefix("do_"))
        return next((command for command in self.commands.commands if command.name == name), None)

    def command_key(self, method):
        """The same for a command's page and its endpoint."""
        command = self.command(method)
        return command and f"{self.commands.prefix}_{command.name}"

    def roles(self, method):
        command = self.command(method)
        return self.guard.roles & command.access.roles if command else self.guard.roles


def all_routes(resolver=None, namespace=""):
    for entry in (resolver or get_resolver()).url_patterns:
        if isinstance(entry, URLResolver):
            yield from all_routes(entry, f"{entry.namespace}:" if entry.namespace else namespace)
        else:
            arguments = tuple(entry.pattern.regex.groupindex)
            yield Route(namespace + entry.name, arguments, entry.callback)


# To try a few routes quickly, name them in KVART_TEST_ROUTES, as a regular expression.
ROUTES = [r for r in all_routes() if re.search(os.environ.get("KVART_TEST_ROUTES", ""), r.name)]
OURS = [route for route in ROUTES if route.is_ours]
