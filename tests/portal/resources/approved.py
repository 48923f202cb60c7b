"""BSPs with approved resources, and two ways to give a command about them."""

from contextlib import contextmanager
from datetime import date

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.core import registry
from portal.core.commands.declaring import NEW
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.resources import tenures
from portal.resources.layouts import Layout
from portal.resources.offerable import Offerable
from settlement.codes import Product
from settlement.money import MEGA
from tests.entry import TODAY, EntryMarket, at, point_code
from tests.market import NOW

both_ways = pytest.mark.parametrize("way", ["page", "api"])


@contextmanager
def refused(rule, field="", match=None):
    with pytest.raises(Refused, match=match) as caught:
        yield
    assert (caught.value.rule, caught.value.field) == (rule, field)


def report():
    return {"report": SimpleUploadedFile("report.pdf", b"%PDF made up"), "report_dated": TODAY}


def multiply(resource, count):
    """Store copies of a resource, with its tenure, a metering point and its approvals."""

    def copies(record, changes):
        values = type(record).objects.filter(pk=record.pk).values().get() | {"id": None}
        return type(record).objects.bulk_create(type(record)(**values | c) for c in changes)

    made = copies(resource, ({"name": f"{resource.name} {n}"} for n in range(count)))
    for record in (*resource.tenures.all(), *resource.prequalifications.all()):
        copies(record, ({"resource_id": copy.pk} for copy in made))
    copies(resource.points.get(), ({"resource_id": c.pk, "code": point_code()} for c in made))


class ApprovedMarket(EntryMarket):
    """Alfa is a BSP and Balance a BRP, both admitted."""

    def __init__(self, rulebook):
        super().__init__(rulebook)
        self.alfa = self.admit("Alfa")
        self.party("Balance")
        self.zone = self.tso.zones[0]

    def unit(self, name, *products, bsp="Alfa", max_mw=10, terms=None, **more):
        """A resource that is approved for the products, with `terms` for `prequalify`."""
        resource = self.resource(bsp, name, **more)
        for product in products:
            self.prequalify(resource, product, max_mw, **terms or {})
        return resource

    def do(self, operation, who=None, on=TODAY, **arguments):
        return operation(actor=self.actor(who), now=at(on), **arguments)

    def send(self, way, who, commands, name, record=None, /, **fields):
        """Carry out a command through its page or the API, and insist that it is accepted."""
        fields = {key: str(v) if isinstance(v, date) else v for key, v in fields.items()}
        command = commands[name]
        with time_machine.travel(NOW, tick=False):
            if way == "page":
                browser, url = self.browser(who), commands.url(name, record)
                assert browser.get(url).status_code == 200
                answer = browser.post(url, fields)
                assert answer.status_code == 302, answer.context["form"].errors
                assert str(command.done) in map(str, browser.get(answer.url).context["messages"])
                return
            path = [commands.prefix, name.replace("_", "-")][: 1 if name == NEW else 2]
            if command.is_about_own:
                path.insert(1, str(record.pk))
            elif record:
                fields[command.about.argument] = record.pk
            kind = "multipart" if "report" in fields else "json"
            answer = self.api(who).post(f"/api/v1/{'/'.join(path)}/", fields, format=kind)
            assert answer.status_code in (200, 201), answer.json()

    def page(self, who, url, **query):
        with time_machine.travel(NOW, tick=False):
            return self.browser(who).get(url, query)

    def read(self, who, path, **query):
        with time_machine.travel(NOW, tick=False):
            return self.api(who).get(f"/api/v1/{path}/", query)

    def change_brp(self, resource, brp, first_day):
        tenure = self.do(
            tenures.change_brp,
            "Alfa",
            resource_id=resource.pk,
            brp_id=self.party(brp).pk,
            first_day=first_day,
        )
        self.do(tenures.confirm_tenure, brp, tenure_id=tenure.pk)

    def hand_over(self, resource, bsp, first_day, *, confirm=True):
        about = {"resource_id": resource.pk, "bsp_id": self.party(bsp).pk, "first_day": first_day}
        tenure = self.do(tenures.hand_over, "Alfa", **about)
        self.do(tenures.accept_handover, bsp, tenure_id=tenure.pk, brp_id=self.party("Balance").pk)
        if confirm:
            self.do(tenures.confirm_tenure, "Balance", tenure_id=tenure.pk)

    def offerable_mw(self, product, day=TODAY, bsp="Alfa"):
        """In the day's first hour."""
        volumes = Offerable(self.party(bsp), day)
        return volumes.watts(Product(product), self.zone, volumes.hours[0]) / MEGA

    def groups(self, day=TODAY, bsp="Alfa"):
        tree = Layout.in_force(Calendar(self.tso.pk), self.party(bsp).pk, day).tree()
        branches = (branch for layer in tree for branch in layer.branches)
        return {branch.node.name: [member.name for member in branch.members] for branch in branches}

    def todos(self, kind, on=TODAY):
        return [t for t in registry.todos_of(self.actor("Alfa"), at(on)) if t.kind == kind]

    def cases(self, kind, on=TODAY):
        return [case for case in registry.cases_of(self.staff, at(on)) if case.kind == kind]

    def told(self, who, key):
        """The notifications of one kind that a party, or without a name staff, have had."""
        party_id = who and self.party(who).pk
        found = Notification.objects.filter(party_id=party_id, key__startswith=key)
        return list(found.order_by("pk").values_list("text", flat=True))
