"""Companies on their way into a market. Everything goes through the real operations."""

from datetime import timedelta
from itertools import count

from portal.applications import applying, reviewing
from portal.applications.dossier import IN_ORDER, Dossier
from portal.applications.models import AgreementText
from portal.collateral.operations import confirm_deposit, register_deposit, set_requirement
from portal.core.attachments import Document
from portal.core.clock import day_of
from portal.markets.calendar import Calendar
from portal.parties.agreements import record_agreement
from portal.parties.models import User
from portal.resources import assigning, drafting, prequalifying, register, tenures
from portal.sandbox import papers
from settlement.entry.items import YES, Kind
from settlement.entry.terms import Collateral
from settlement.money import MEGA
from tests.market import NOW, Market

TODAY = day_of(NOW)
_serials = count(1)


def days(count):
    """The day that many days from TODAY."""
    return TODAY + timedelta(days=count)


def at(day):
    """The time of NOW on another day."""
    return NOW + (day - TODAY)


def mw(figure):
    return round(figure * MEGA)


def document(name="report.pdf", dated=TODAY, content=b"%PDF made up"):
    return Document(name, content, dated)


def point_code():
    """A well-formed metering point that nobody has yet."""
    return papers.gs1(next(_serials), 18)


class EntryMarket(Market):
    def applicant(self, name, role="bsp", now=NOW):
        """Sign a company up. Return its administrator and its draft."""
        user = User.objects.for_email(f"applicant{next(_serials)}@{self.tso.country}.example")
        membership, application = applying.register_company(
            user=user, tso_id=self.tso.pk, name=name, purpose=role, now=now
        )
        return membership.actor("Test"), application

    def fill(self, actor, application, now=NOW, **answers):
        """Answer every item well, but for the answers given."""
        items = Dossier(application, now).items
        known = papers.details(self.tso.country, application.party_id % 9_000 + 1)
        known |= {"first_day": str(day_of(now))} | answers
        given = {
            item.key: known.get(item.key, item.choices[0][0] if item.choices else YES)
            for item in items
            if item.kind is not Kind.DOCUMENT
        }
        documents = {
            item.key: document(f"{item.key}.pdf", day_of(now))
            for item in items
            if item.kind is Kind.DOCUMENT and item.applies(given)
        }
        return applying.save_answers(
            actor=actor, application_id=application.pk, answers=given, documents=documents, now=now
        )

    def submitted(self, name, role="bsp", now=NOW):
        actor, application = self.applicant(name, role, now)
        self.fill(actor, application, now)
        sent = applying.submit_application(actor=actor, application_id=application.pk, now=now)
        return actor, sent

    def approve(self, application, now=NOW):
        staff, about = self.staff, {"application_id": application.pk, "now": now}
        if not AgreementText.objects.filter(tso=self.tso, role=application.role).exists():
            reviewing.publish_agreement_text(
                actor=staff, role=application.role, text="The terms apply.", now=now
            )
        application.refresh_from_db()
        checks = {entry.item.key: (IN_ORDER, "") for entry in Dossier(application, now).entries}
        reviewing.check_items(actor=staff, checks=checks, **about)
        return reviewing.approve_application(actor=staff, **about)

    def admit(self, name, roles=("bsp",), now=NOW):
        """A party with its agreements and all the collateral that they take."""
        party, today = self.party(name, roles), day_of(now)
        for role in roles:
            about = {"party_id": party.pk, "role": role, "first_day": today, "now": now}
            record_agreement(actor=self.staff, reference="On paper", **about)
            terms = Calendar(self.tso.pk).entry(today).roles[role]
            if terms.collateral is Collateral.REQUIRED:
                set_requirement(actor=self.staff, amount_cents=4_000_000, reason="Test", **about)
                self.deposit(name, role, 4_000_000, first_day=today - timedelta(days=21), now=now)
        return party

    def deposit(self, name, role, cents, first_day=TODAY, now=NOW, **more):
        given = {"kind": "cash", "reference": "Test"} | more
        deposit = register_deposit(
            actor=self.actor(name), role=role, amount_cents=cents, now=now, **given
        )
        return confirm_deposit(
            actor=self.staff, deposit_id=deposit.pk, first_day=first_day, now=now
        )

    def resource(self, bsp, name, brp="Balance", *, confirm=True, now=NOW, **more):
        """A hydro unit of 10 MW each way in the TSO's first zone, with one metering point."""
        given = {
            "kind": "unit",
            "technology": "hydro",
            "zone": self.tso.zones[0],
            "up_w": mw(10),
            "down_w": mw(10),
            "metering_point": point_code(),
            "first_day": day_of(now),
        }
        resource = register.register_resource(
            actor=self.actor(bsp), name=name, brp_id=self.party(brp).pk, now=now, **given | more
        )
        for tenure in resource.tenures.pending() if confirm else ():
            tenures.confirm_tenure(actor=self.actor(brp), tenure_id=tenure.pk, now=now)
        return resource

    def apply(self, resource, product, max_mw=10, now=NOW, **more):
        given = {
            "min_w": mw(min(1, max_mw)),
            "first_day": day_of(now),
            "report": document(dated=day_of(now)),
            "response": "dynamic",
            "control": "local",
            "activation_minutes": 5,
        }
        resource.refresh_from_db()
        return prequalifying.apply_for_products(
            actor=self.actor(resource.party.name),
            resource_id=resource.pk,
            products=[product],
            max_w=mw(max_mw),
            now=now,
            **given | more,
        )[0]

    def prequalify(
        self, resource, product, max_mw=10, *, last_day=None, recovery_hours=None, now=NOW, **more
    ):
        record = self.apply(resource, product, max_mw, now, **more)
        return prequalifying.approve_prequalification(
            actor=self.staff,
            prequalification_id=record.pk,
            first_day=record.first_day,
            last_day=last_day or days(3_650),
            recovery_hours=recovery_hours,
            now=now,
        )

    def draft(self, bsp, first_day=TODAY, now=NOW):
        """Begin a structure, as whoever builds it in this country. Return that actor too."""
        is_staffs = Calendar(self.tso.pk).entry(first_day).structure.built_by_staff
        builder = self.staff if is_staffs else self.actor(bsp)
        return builder, drafting.start_proposal(
            actor=builder, party_id=self.party(bsp).pk, first_day=first_day, now=now
        )

    def structure(self, bsp, first_day=TODAY, last_day=None, now=NOW):
        """Give every prequalified resource a place, and put that in force."""
        builder, proposal = self.draft(bsp, first_day, now)
        about = {"proposal_id": proposal.pk, "now": now}
        drafting.suggest_places(actor=builder, **about)
        if not builder.is_staff:
            drafting.submit_proposal(actor=builder, **about)
        return assigning.approve_proposal(
            actor=self.staff, first_day=first_day, last_day=last_day, **about
        )
