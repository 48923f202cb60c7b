"""Three TSOs, with a record of every kind in a state in which its commands can succeed."""

from contextlib import contextmanager
from datetime import timedelta

import time_machine
from allauth.mfa.models import Authenticator

from portal.applications import applying, reviewing
from portal.applications.dossier import IN_ORDER, LACKING, Dossier
from portal.applications.models import AgreementText, Application
from portal.collateral.models import Requirement
from portal.collateral.operations import register_deposit
from portal.core.attachments import current
from portal.core.notifications import notify
from portal.markets import registers
from portal.markets.events import record_event
from portal.markets.terms import add_rulebook, set_parameter
from portal.parties import agreements, bank, users
from portal.parties.models import Delegation
from portal.resources import claims, drafting, limits, prequalifying, regroupings, tenures
from portal.sandbox import papers
from portal.sandbox.models import Sandbox
from tests.entry import TODAY, days, document
from tests.market import DAY, NOW, PRICES, VOLUMES
from tests.portal.site import balancing, closing, monitoring, owing, trading
from tests.portal.site.lasting import lasting_data
from tests.portal.site.routes import ROUTES
from tests.portal.site.scene import Scene

_CAST = (
    *("brp", "rival brp", "bsp", "rival bsp", "third bsp", "applicant", "rival applicant"),
    *("provider", "idle provider", "resource", "rival's resource"),
)
_SWEDISH = "Alpha Beta Gamma Kappa Omicron Delta Lambda Sigma Upsilon Hiddenfalls Rivalfalls"
_NORWEGIAN = "Aleph Beth Gimel Kaph Samekh Daleth Lamedh Tsade Zayin Hiddenfjord Rivalfjord"
_DANISH = "Ansuz Berkano Gebo Kaunan Othala Dagaz Laguz Sowilo Uruz Hiddenholm Rivalholm"
_PLANS_AND_BUYBACKS = ("plans_new", "plans-list", "buybacks_new", "buybacks-list")
"""Sweden's alone, so that the others have to refuse them."""
BSPS_ACCOUNT = papers.account("SE", 4_242)


def _draft(scene, layer):
    """A draft of the BSP's, in which the newcomer has a group of its own and another has none."""
    builder, draft = scene.market.draft(scene.names["bsp"])
    place = {"layer": layer, "resource_ids": [scene.newcomer.pk], "group": "Fresh"}
    scene.add(drafting.place_resources(actor=builder, proposal_id=draft.pk, now=NOW, **place))
    scene.values |= place | {"group": "Another"}
    scene.market.prequalify(scene.unit("bsp", "Unplaced"), "mfrr_up")
    scene.bodies["proposals_rename"] = {"group": f"{layer}:Fresh"}
    scene.named |= {"proposals_revoke": scene.structure, "resources:places": draft}


class Norway(Scene):
    """It is asked only about what Sweden lacks or does otherwise."""

    _TOPICS = (
        *("exemption", "regrouping", "proposal", "places", "structure", "caps", "offerable"),
        *("invitation", "segment", "awards", "public:results", "notices"),
        *("transfer", "receivers", *owing.BOARDS, *owing.WAYS, *_PLANS_AND_BUYBACKS),
        *balancing.NORWEGIAN_ROUTES,
    )

    def __init__(self):
        super().__init__("no-2026", dict(zip(_CAST, _NORWEGIAN.split(), strict=True)))
        self.routes = [r for r in ROUTES if any(topic in r.name for topic in self._TOPICS)]
        trading.invite_bids(self)
        owing.owe_mfrr(self)
        _draft(self, "")
        about = self.acting("staff") | {"party_id": self.parties["bsp"].pk, "reason": "Test"}
        kind = {"kind": "mfrr_d_entry", "resource_id": self.resource.pk}
        self.add(
            self.cap("flexibility", "NO1"),
            limits.grant_exemption(first_day=TODAY, last_day=days(30), **about, **kind),
            regroupings.announce_regrouping(cause="grid", **about),
        )
        self.named |= dict.fromkeys(("proposals_new", "regroupings_new"), self.parties["third bsp"])
        self.bodies |= {"exemptions_new": kind, "regroupings_new": {"cause": "grid"}}
        self.waiting = self.market.apply(self.resource, "mfrr_down")


class Denmark(Scene):
    """It is asked only about its reserve contracts, and the ways out of one."""

    def __init__(self):
        names = dict(zip(_CAST, _DANISH.split(), strict=True))
        super().__init__("dk-2025", names, bsp_roles=("brp", "bsp"))
        own = ("contract", ":purchase", ":purchases", "purchases-list")
        own += (*owing.BOARDS, *owing.WAYS, *_PLANS_AND_BUYBACKS, "receivers-list")
        own += ("transfers_move", "transfers-move")
        own += closing.trades.DANISH_ROUTES
        self.routes = [route for route in ROUTES if route.name.endswith(own)]
        trading.register_contract(self)
        owing.owe_a_contract(self)


class Sweden(Scene):
    _LACKS = ("exemption", "regrouping", "invitation", "segment", "contract", "production_plan")
    _LACKS += balancing.NORWEGIAN_ROUTES

    def __init__(self):
        super().__init__("se-2024", dict(zip(_CAST, _SWEDISH.split(), strict=True)))
        self.routes = [
            route
            for route in ROUTES
            if not any(topic in route.name for topic in self._LACKS)
            or not (route.commands or route.arguments)
        ]
        self._settle_a_day()
        self._keep_registers()
        self._keep_accounts()
        self._take_applications()
        self._change_hands()
        self._wait_for_approvals()
        self._post_collateral()
        trading.hold_auctions(self)
        owing.owe_fcr(self)

    def equip(self):
        spare = self.unit("bsp", "Spare", zone=self.market.tso.zones[1])
        for resource in (
            self.resource,
            spare,
            self.rivals_resource,
            self.unit("third bsp", "Four"),
        ):
            self.market.prequalify(resource, "fcr_d_up")
        self.market.structure(self.names["third bsp"])

    def _settle_a_day(self):
        market, staff, alpha = self.market, self.acting("staff"), self.parties["brp"]
        stored = market.store(PRICES | VOLUMES)
        hour = {"start": NOW, "end": NOW + timedelta(hours=1)}
        term = add_rulebook(rulebook="se-2027", since=DAY + timedelta(days=30), **staff)
        value = set_parameter(name="afrr_markup", value=1, since=DAY, **staff)
        event = record_event(zone="SE4", kind="blackout", **hour, **staff)
        run = market.settle()
        upload = market.preview({"confidential.csv": VOLUMES["energy"].replace(",12", ",13")})
        notify("n", "confidential", tso_id=market.tso.pk, party_id=None, url="/", at=NOW)
        statement = run.statements.get(party=alpha)
        self.add(upload, term, value, event, run, statement)
        self.arguments["file_id"] = upload.files.get().pk
        self.named |= {
            **dict.fromkeys(("core:import", "core:discard_import"), upload),
            **dict.fromkeys(("core:undo_import", "api:imports-undo"), stored),
            **dict.fromkeys(("markets:withdraw_rulebook", "api:rulebooks"), term),
            **dict.fromkeys(("markets:withdraw_parameter", "api:parameter_values"), value),
            **dict.fromkeys(("markets:withdraw_event", "api:events"), event),
            **dict.fromkeys(("positions:", "sandbox:sign_in"), alpha),
            **dict.fromkeys(("runs:run", "api:runs"), run),
            "runs:": statement,
        }
        files = {"files": document("day_ahead.csv", content=PRICES["day_ahead"].encode())}
        self.bodies |= dict.fromkeys(("core:new_import", "api:imports-list"), files)
        self.bodies["api:mail_choices"] = {"money": False}
        self.bodies["plain"] = {
            "name": "afrr_markup",
            "rulebook": "se-2024",
            "since": "2026-12-01",
            "first_day": "2036-01-01",
            "day": str(DAY),
            "value": "2",
            "reason": "A reason",
            "zone": "SE1",
            "kind": "blackout",
            "start": "2026-06-26 10:00",
            "end": "2026-06-26 11:00",
            "days": 1,
            "rights": ["view"],
            "accept": True,
        }

    def _keep_registers(self):
        area = {"code": "ABC", "name": "Area", "zone": "SE1", "grid_company": "Fictional Grid"}
        hub = {"name": "Hub", "contact_email": "hub@example.org", "deliveries": ["meter_data"]}
        staff = self.acting("staff")
        self.add(
            registers.save_grid_area(**area, **staff),
            registers.save_data_provider(market_code=papers.gs1(1, 13), **hub, **staff),
            self.cap("static", "fcr_d_up"),
        )
        self.values |= {"code": "DEF", "grid_company": "Other Grid", "deliveries": ["meter_data"]}
        self.values["second_factor"] = "staff"
        self.bodies["administration_review"] = {"reviews_results": False}
        self.bodies["api:code_checks-list"] = {"kind": "iban", "code": self.values["iban"]}

    def _keep_accounts(self):
        bsp, brp = self.parties["bsp"], self.parties["brp"]
        invitation = {"rights": ["finance"], "now": NOW}
        clerk = users.add_user(actor=self.staff, party_id=bsp.pk, email="a@b.example", **invitation)
        colleague = users.add_staff(actor=self.staff, email="c@d.example", **invitation)
        for member in (clerk, colleague):
            Authenticator.objects.create(user=member.user, type="totp", data={})
        own, delegation = self.market.membership(brp.name), Delegation.objects.get(party=bsp)
        self.add(
            clerk,
            delegation,
            own.tokens.get(),
            bsp.agreements.get(),
            bank.request_bank_change(actor=clerk.actor("Test"), now=NOW, **BSPS_ACCOUNT),
        )
        notice = {"agreement_id": brp.agreements.get().pk, "last_day": days(900), "reason": "Test"}
        self.named |= {
            **dict.fromkeys(("staff_rights", "staff_end", "staff_reset_second_factor"), colleague),
            "api:staff": colleague,
            "agreements_stay": agreements.give_notice(**notice, **self.acting("brp")),
            "parties_rename": self.market.party(self.names["applicant"]),
            "parties:switch_membership": own,
            "parties:use_delegation": delegation,
            "parties:revoke_token": own.tokens.get(),
        }
        idle = self.callers["idle provider"].actor
        company = {"name": "Another", "tso": "SE", "purpose": "bsp"}
        self.bodies |= {
            "agreements_new": {"role": "brp"},
            "delegations_new": {"provider_id": idle.party_id},
            **dict.fromkeys(("applications:start", "api:companies-list"), company),
        }

    def _take_applications(self):
        market, applicant, staff = self.market, self.acting("applicant"), self.acting("staff")
        sent = Application.objects.get(party=applicant["actor"].party_id)
        draft = applying.start_application(role="brp", **applicant)
        approved = applying.start_application(role="brp", **self.acting("bsp"))
        in_order = market.submitted("Checked")[1]
        for who, application in (("applicant", sent), ("applicant", draft), ("bsp", approved)):
            market.fill(self.callers[who].actor, application)
            if application is not draft:
                applying.submit_application(application_id=application.pk, **self.acting(who))
        market.approve(approved)
        reviewing.publish_agreement_text(role="bsp", text="The terms apply.", **staff)
        checks = {entry.item.key: (IN_ORDER, "") for entry in Dossier(in_order, NOW).entries}
        reviewing.check_items(application_id=in_order.pk, checks=checks, **staff)
        checks = {"contact_name": (LACKING, "Staffs-remark")}
        reviewing.check_items(application_id=sent.pk, checks=checks, **staff)
        reviewing.add_note(application_id=sent.pk, text="Internal-note", **staff)
        applying.send_message(application_id=sent.pk, text="Applicants-message", **applicant)
        Application.objects.filter(pk=sent.pk).update(taken_by="a colleague")
        self.add(sent, AgreementText.objects.filter(tso=market.tso).first())
        on_a_draft = ("applications_answers", "applications_submit", "applications:step")
        self.named |= {**dict.fromkeys(on_a_draft, draft), "applications_accept": approved}
        self.named["applications_approve"] = in_order
        self.bodies["applications_answers"] = {"contact_name": "Another desk"}
        self.bodies["applications_check"] = {"address": "lacking", "address_note": "Which?"}

    def _change_hands(self):
        bsp, third = self.parties["bsp"], self.parties["third bsp"]
        asked = self.unit("bsp", "Unconfirmed", confirm=False).tenures.get()
        offered = tenures.hand_over(
            actor=self.market.actor(third.name),
            resource_id=self.unit("third bsp", "Offered").pk,
            bsp_id=bsp.pk,
            first_day=days(1),
            now=NOW,
        )
        first, second = (self.unit("third bsp", n).points.get().code for n in ("One", "Two"))
        claim = claims.contest_point(
            resource_id=self.newcomer.pk,
            metering_point=first,
            first_day=days(1),
            grounds="Claimants-grounds",
            **self.acting("bsp"),
        )
        claims.contest_point(
            actor=self.market.actor(third.name),
            resource_id=offered.resource_id,
            metering_point=self.resource.points.get().code,
            first_day=days(1),
            grounds="Test",
            now=NOW,
        )
        self.add(asked, claim)
        self.named["tenures_accept"] = offered
        self.values |= {"grid_section": "North", "codes": self.resource.points.get().code}
        self.bodies |= {
            "resources_new": {"kind": "unit"},
            "claims_new": {"metering_point": second},
            "tenures_change_brp": {"brp_id": self.parties["rival brp"].pk},
            "tenures_hand_over": {"bsp_id": third.pk},
            "tenures_confirm_all": {"bsp_id": bsp.pk, "up_to_id": offered.pk},
        }

    def _wait_for_approvals(self):
        market, third = self.market, self.names["third bsp"]
        report = document("Secret-report.pdf", content=b"%PDF Secret-measurements")
        self.waiting = market.apply(self.resource, "mfrr_down", report=report)
        returned = prequalifying.return_prequalification(
            prequalification_id=market.apply(self.resource, "afrr_up").pk,
            reason="Test",
            **self.acting("staff"),
        )
        self.add(self.waiting, current(self.waiting).get())
        _draft(self, "mfrr")
        market.prequalify(self.unit("third bsp", "Three"), "mfrr_up")
        builder, sent = market.draft(third)
        drafting.suggest_places(actor=builder, proposal_id=sent.pk, now=NOW)
        self.sent_proposal = drafting.submit_proposal(actor=builder, proposal_id=sent.pk, now=NOW)
        groups = [f"{node['layer']}:{node['name']}" for node in self.sent_proposal.layout]
        self.named |= {
            "prequalifications_revoke": self.approval,
            "prequalifications_resubmit": returned,
            **dict.fromkeys(("proposals_approve", "proposals_return"), sent),
        }
        self.bodies |= {
            "prequalifications_new": {"products": ["afrr_down"]},
            "prequalifications_approve_many": {"ids": [self.waiting.pk]},
            "proposals_approve": {"groups": groups},
            "proposals_approve_many": {"ids": [sent.pk]},
        }

    def _post_collateral(self):
        cash = {"role": "brp", "kind": "cash", "reference": "Secret-payment"}
        self.add(
            register_deposit(amount_cents=100, **cash, **self.acting("brp")),
            Requirement.objects.get(party=self.parties["brp"]),
        )
        self.named |= {
            "deposits_release": self.market.deposit(self.names["brp"], "brp", 500),
            "requirements_new": self.parties["brp"],
        }
        self.bodies |= {
            "deposits_new": {"role": "brp", "kind": "cash", "amount": "1", "last_day": ""},
            "deposits_confirm": {"first_day": str(TODAY)},
            "deposits_release": {"amount": "1"},
            "requirements_new": {"role": "brp", "amount": "50000"},
        }


@contextmanager
def lasting_world(django_db_blocker):
    """Give the three scenes, for a whole module of tests."""
    with time_machine.travel(NOW, tick=False), lasting_data(django_db_blocker):
        Sandbox.objects.create(state="ready", is_empty=True)
        sweden, norway, denmark = Sweden(), Norway(), Denmark()
        sweden.callers["foreign staff"] = norway.callers["staff"]
        norway.callers["foreign staff"] = sweden.callers["staff"]
        denmark.callers["foreign staff"] = sweden.callers["staff"]
        for area in (*closing.AREAS, *balancing.AREAS, monitoring):
            for scene in (sweden, norway, denmark):
                area.equip(scene)
        yield sweden, norway, denmark
