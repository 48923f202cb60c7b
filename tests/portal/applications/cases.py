"""One application with both its sides, and the two doors through which commands come."""

from dataclasses import replace
from datetime import timedelta
from io import BytesIO

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from pypdf import PdfReader
from rest_framework.test import APIClient

from portal.applications import applying, reviewing
from portal.applications.dossier import LACKING, Dossier
from portal.core import attachments, registry
from portal.core.access import Role
from portal.parties.models import Membership, Party
from portal.parties.standing import standing_of
from portal.parties.tokens import issue_token
from tests.entry import TODAY
from tests.market import NOW

SECOND = timedelta(seconds=1)


def upload(name="proof.pdf", content=b"%PDF made up"):
    return SimpleUploadedFile(name, content)


def browser_of(actor):
    client = Client()
    client.force_login(Membership.objects.filter(user=actor.user_id).first().user)
    return client


def api_of(actor):
    secret = issue_token(actor=actor, name="Test", days=90, now=NOW)[1]
    return APIClient(headers={"Authorization": f"Bearer {secret}"})


class Door:
    """Carries a command out through its page or through the API, and returns its errors."""

    def __init__(self, name):
        self.is_api = name == "api"

    def __call__(self, actor, commands, name, record=None, **fields):
        if not self.is_api:
            response = browser_of(actor).post(commands.url(name, record), fields)
            assert response.status_code in (200, 302), response.status_code
            errors = response.context["form"].errors if response.status_code == 200 else {}
            return {field.replace("__all__", ""): " ".join(said) for field, said in errors.items()}
        path = f"/api/v1/{commands.prefix.replace('_', '-')}/"
        if name != "new":
            path += f"{record.pk}/{name}/"
        elif record:
            fields[commands[name].about.argument] = record.pk
        has_file = any(isinstance(value, SimpleUploadedFile) for value in fields.values())
        response = api_of(actor).post(path, fields, format="multipart" if has_file else "json")
        assert response.status_code in (200, 201, 400, 409, 422), response.content
        if response.status_code < 300:
            return {}
        body = response.json()
        return {e["field"]: e["detail"] for e in body.get("errors", [])} or {"": body["detail"]}


class Case:
    """A filled-in draft. Each method carries out one operation and returns the case."""

    def __init__(self, market, name="Alpha", role="bsp", *, actor=None, now=NOW, **answers):
        self.market = market
        if actor:
            self.actor, draft = actor, applying.start_application(actor=actor, role=role, now=now)
        else:
            self.actor, draft = market.applicant(name, role, now)
        self.application = market.fill(self.actor, draft, now, **answers)

    @property
    def party(self):
        return Party.objects.get(pk=self.application.party_id)

    @property
    def stored(self):
        self.application.refresh_from_db()
        return self.application

    def entries(self, now=NOW):
        return {entry.item.key: entry for entry in Dossier(self.stored, now).entries}

    def paper(self, purpose):
        content = attachments.current(self.application).get(purpose=purpose).content
        pages = PdfReader(BytesIO(bytes(content.data))).pages
        return " ".join(" ".join(page.extract_text() for page in pages).split())

    def _do(self, operation, actor, now=NOW, **given):
        self.application = operation(
            actor=actor, application_id=self.application.pk, now=now, **given
        )
        return self

    def save(self, documents=None, dates=None, now=NOW, **answers):
        given = {"answers": answers, "documents": documents, "dates": dates}
        return self._do(applying.save_answers, self.actor, now, **given)

    def send(self, now=NOW):
        return self._do(applying.submit_application, self.actor, now)

    def withdraw(self):
        return self._do(applying.withdraw_application, self.actor)

    def accept(self, now=NOW):
        self._do(applying.accept_agreement, self.actor, now, accept=True)
        self.actor = replace(self.actor, roles=self.party.roles)
        return self

    def take(self, actor=None):
        return self._do(reviewing.take_application, actor or self.market.staff)

    def check(self, rest="", **lacking):
        checks = dict.fromkeys(self.entries(), (rest, ""))
        checks |= {key: (LACKING, note) for key, note in lacking.items()}
        return self._do(reviewing.check_items, self.market.staff, checks=checks)

    def ask(self, reason="More, please", now=NOW):
        return self._do(reviewing.ask_for_more, self.market.staff, now, reason=reason)

    def reject(self, reason="Not like this", now=NOW):
        return self._do(reviewing.reject_application, self.market.staff, now, reason=reason)

    def approve(self, now=NOW):
        self.application = self.market.approve(self.application, now)
        return self

    def admit(self, now=NOW):
        return self.send(now).approve(now).accept(now)


def checklist(party, role, day=TODAY):
    party.refresh_from_db()
    return {step.key: step for step in standing_of(party, Role(role), day).steps}


def open_steps(party, role, day=TODAY):
    steps = checklist(party, role, day).values()
    return {step.key: step.state for step in steps if step.state != "done"}


def todo_kinds(actor, now=NOW):
    return [todo.kind for todo in registry.todos_of(actor, now)]
