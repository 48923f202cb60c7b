"""The demo without its processes: the test does the worker's part."""

from django.test import Client
from rest_framework.test import APIClient

from portal.core import clock, registry
from portal.parties.models import Membership
from portal.sandbox import operations
from portal.sandbox.logins import login_list
from portal.sandbox.models import Sandbox


def build(*, empty=False):
    operations.open_sandbox(empty=empty)
    return work()


def work():
    operations.work(Sandbox.objects.get().pk)
    return Sandbox.objects.get()


def logins():
    """The memberships of those whom the demo lists."""
    emails = [login["email"] for login in login_list()]
    return Membership.objects.current().filter(user__email__in=emails)


def staff(country="SE"):
    return Membership.objects.get(user__email=f"staff.{country.lower()}@kvart.example").actor(
        "Test"
    )


def api(login=None):
    return APIClient(headers={"Authorization": f"Bearer {(login or login_list()[0])['token']}"})


def browser(membership):
    client = Client()
    client.force_login(membership.user)
    return client


def move(to):
    operations.move_clock(actor=staff(), now=to)
    return work()


def todo_kinds(actor):
    return {todo.kind for todo in registry.todos_of(actor, clock.now())}
