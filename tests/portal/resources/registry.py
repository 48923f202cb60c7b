"""A register with two BSPs and three BRPs, and short ways to act on it."""

from django.urls import reverse
from rest_framework.test import APIClient

from portal.core import clock
from portal.core.imports.operations import confirm_import, process_import, upload_files
from portal.core.models import AuditEntry, Notification
from portal.markets.registers import save_grid_area
from portal.parties.agreements import give_notice, record_agreement
from portal.parties.tokens import issue_token
from portal.resources import claims, register, tenures
from portal.resources.models import MeteringPoint, Tenure
from portal.sandbox import papers
from tests.entry import TODAY, EntryMarket, at, days
from tests.market import NOW

HEADER = "resource,metering_point,point_mw,technology,zone,brp,up_mw,down_mw"


def code(number):
    """A well-formed id that does not look rounded."""
    return papers.gs1(10**9 + number * 1_000 + 11, 18)


class Registry(EntryMarket):
    """Days are given as a count from TODAY: `start` for the change, and `on` for the act."""

    def __init__(self, rulebook="se-2024"):
        super().__init__(rulebook)
        self.ids = {name: self.party(name, ("bsp",)).pk for name in ("Flex", "Rival")}
        self.ids |= {name: self.party(name).pk for name in ("Balance", "Other", "Third")}
        self.actors = {name: self.actor(name) for name in (None, *self.ids)}

    def api(self, name=None):
        secret = issue_token(actor=self.actor(name), name="Test", days=1, now=clock.now())[1]
        return APIClient(headers={"Authorization": f"Bearer {secret}"})

    def do(self, who, operation, on=0, **given):
        return operation(actor=self.actors[who], now=at(days(on)), **given)

    def unit(self, name="Mill", point=1, bsp="Flex", brp="Balance", start=0, **more):
        point = code(point) if point else ""
        return self.resource(bsp, name, brp, metering_point=point, first_day=days(start), **more)

    def change(self, who, operation, resource, start, on=0, **given):
        return self.do(who, operation, on, resource_id=resource.pk, first_day=days(start), **given)

    def add(self, resource, point, start=0, who="Flex", on=0, **more):
        operation = register.add_metering_point
        return self.change(who, operation, resource, start, on, metering_point=code(point), **more)

    def end(self, resource, point, start, who="Flex", on=0):
        operation = register.end_metering_points
        return self.change(who, operation, resource, start, on, codes=[code(point)])

    def retire(self, resource, start, who="Flex", on=0):
        return self.change(who, register.retire_resource, resource, start, on)

    def ask(self, resource, brp, start, who="Flex", on=0, **more):
        operation = tenures.change_brp
        return self.change(who, operation, resource, start, on, brp_id=self.ids[brp], **more)

    def offer(self, resource, start, to="Rival", who="Flex", on=0):
        return self.change(who, tenures.hand_over, resource, start, on, bsp_id=self.ids[to])

    def accept(self, tenure, brp="Other", who="Rival", on=0):
        return self.do(who, tenures.accept_handover, on, tenure_id=tenure.pk, brp_id=self.ids[brp])

    def confirm(self, tenure, who="Other", on=0):
        return self.do(who, tenures.confirm_tenure, on, tenure_id=tenure.pk)

    def enforce(self, tenure, on=0):
        return self.do(None, tenures.enforce_tenure, on, tenure_id=tenure.pk, reason="By phone")

    def decline(self, tenure, who, on=0):
        return self.do(who, tenures.decline_tenure, on, tenure_id=tenure.pk, reason="Not ours")

    def hand_over(self, resource, start):
        """From Flex to Rival, with Other as its BRP."""
        return self.confirm(self.accept(self.offer(resource, start)))

    def contest(self, resource, point, start, who="Rival", on=0):
        given = {"metering_point": code(point), "grounds": "The owner signed with us"}
        return self.change(who, claims.contest_point, resource, start, on, **given)

    def uphold(self, claim, start, on=0):
        given = {"claim_id": claim.pk, "first_day": days(start), "reason": "Signed later"}
        return self.do(None, claims.uphold_claim, on, **given)

    def leave(self, name, role, last):
        about = {"party_id": self.ids[name], "role": role, "first_day": TODAY}
        agreement = self.do(None, record_agreement, reference="On paper", **about)
        return self.do(name, give_notice, agreement_id=agreement.pk, last_day=days(last), reason="")

    def grid_area(self, area, zone):
        return self.do(None, save_grid_area, code=area, name=area, zone=zone, grid_company="Net")

    def upload(self, content, who="Flex", on=0, name="points.csv"):
        files = [(name, content.encode() if isinstance(content, str) else content)]
        return self.work_on(self.do(who, upload_files, on, kind="resources", files=files), on)

    def apply_upload(self, upload, who="Flex", on=0):
        self.do(who, confirm_import, on, import_id=upload.pk, accept=True)
        return self.work_on(upload, on)

    def import_points(self, content, who="Flex", on=0, name="points.csv"):
        upload = self.upload(content, who, on, name)
        assert upload.state == "ready", upload.faults
        assert self.apply_upload(upload, who, on).state == "applied", upload.faults
        return upload

    def work_on(self, upload, on=0):
        process_import(upload.pk, now=at(days(on)))
        upload.refresh_from_db()
        return upload

    def told(self, name):
        found = Notification.objects.filter(tso_id=self.tso.pk, party_id=self.ids.get(name))
        return list(found.order_by("pk").values_list("text", flat=True))

    def all_read_by(self, name):
        """The party's notifications and history, as one text."""
        entries = AuditEntry.objects.visible_to(self.actors[name])
        return str([*self.told(name), *entries.values_list("summary", "actor_name", "acted_for")])

    def send(self, way, who, route, command, record=None, about=None, **data):
        """Carry out a command by `page` or `api`, and return its errors by field.

        `about` is the resource of a command that belongs to another list.
        """
        if way == "page":
            subject = record or about
            url = reverse(f"resources:{route}_{command}", args=[subject.pk] if subject else [])
            answer = self.browser(who).post(url, data)
            if answer.status_code == 302:
                return {}
            assert answer.status_code not in (403, 404)
            return {k: " ".join(v) for k, v in answer.context["form"].errors.items()}
        parts = [route, record and record.pk, command != "new" and command.replace("_", "-")]
        url = f"/api/v1/{'/'.join(str(part) for part in parts if part)}/"
        data |= {"resource_id": about.pk} if about else {}
        answer = self.api(who).post(url, data, format="json")
        if answer.status_code < 300:
            return {}
        assert answer.status_code not in (403, 404)
        problem = answer.json()
        return {e["field"]: e["detail"] for e in problem["errors"]} or {
            "__all__": problem["detail"]
        }


def _offset(day):
    return day and (day - TODAY).days


def timeline(resource):
    """Who answers for the resource, from and to which day."""
    confirmed = Tenure.objects.confirmed().during(days(-99)).filter(resource=resource)
    return [
        (t.bsp.name, t.brp.name, _offset(t.first_day), _offset(t.last_day))
        for t in confirmed.order_by("first_day")
    ]


def whereabouts(point):
    """Which resources the point is in, from and to which day."""
    found = MeteringPoint.objects.during(days(-99)).filter(code=code(point))
    return [
        (p.resource.name, _offset(p.first_day), _offset(p.last_day))
        for p in found.order_by("first_day", "pk")
    ]


def stopped_registry(time_machine, rulebook="se-2024"):
    time_machine.move_to(NOW, tick=False)
    return Registry(rulebook)
