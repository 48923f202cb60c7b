"""The demo's resources: approved and structured, with something left for each role."""

from datetime import date, datetime, timedelta
from typing import Any

from portal.collateral.operations import set_requirement
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.imports.operations import import_at_once
from portal.markets import registers
from portal.markets.calendar import Calendar
from portal.parties.agreements import record_agreement
from portal.parties.models import Party
from portal.parties.operations import register_party
from portal.resources import (
    assigning,
    claims,
    drafting,
    limits,
    prequalifying,
    register,
    regroupings,
    tenures,
)
from portal.resources.models import MeteringPoint, Proposal, Resource
from portal.sandbox import papers
from portal.sandbox.bidders import simulated
from portal.sandbox.cast import Company, Market
from portal.sandbox.logins import demo_actor
from settlement.entry.terms import Collateral
from settlement.money import MEGA
from settlement.writing.tables import csv_bytes

HEAT_PUMPS = 5_000
_MFRR = ("mfrr_up", "mfrr_down")
_FRR = ("afrr_up", "afrr_down", *_MFRR)
_FCR = ("fcr_n", "fcr_d_up", "fcr_d_down")


class _Fleet:
    """One BSP at work. `now` is moved as the story goes on."""

    def __init__(
        self,
        bsp: Party,
        brp: Party,
        zone: str,
        staff: Actor,
        now: datetime,
        actor: Actor | None = None,
    ) -> None:
        self.bsp, self.brp, self.zone, self.staff, self.now = bsp, brp, zone, staff, now
        self.actor = actor or demo_actor(bsp, now)

    @property
    def today(self) -> date:
        return day_of(self.now)

    def _free_codes(self, count: int) -> list[str]:
        used = MeteringPoint.objects.count()
        return [papers.gs1(used + number, 18) for number in range(1, count + 1)]

    def _confirmed(self, resource: Resource) -> Resource:
        for tenure in resource.tenures.pending():
            actor = demo_actor(tenure.brp, self.now)
            tenures.confirm_tenure(actor=actor, tenure_id=tenure.pk, now=self.now)
        return resource

    def ask(self, name: str, technology: str, up_mw: int, down_mw: int, **more: Any) -> Resource:
        given: dict[str, Any] = {"zone": self.zone, "brp_id": self.brp.pk, "kind": "unit", **more}
        return register.register_resource(
            actor=self.actor,
            name=name,
            technology=technology,
            up_w=up_mw * MEGA,
            down_w=down_mw * MEGA,
            metering_point=self._free_codes(1)[0],
            first_day=self.today,
            now=self.now,
            **given,
        )

    def unit(self, name: str, technology: str, up_mw: int, down_mw: int, **more: Any) -> Resource:
        return self._confirmed(self.ask(name, technology, up_mw, down_mw, **more))

    def group(self, name: str, kind: str, points: int, point_mw: str, mw: int) -> Resource:
        header = "resource metering_point point_mw grid_area kind technology zone brp up_mw down_mw"
        about = [f"{self.zone}X", kind, "consumption", self.zone, self.brp.name, mw, 0]
        rows = ([name, code, point_mw, *about] for code in self._free_codes(points))
        files = [("metering-points.csv", csv_bytes([header.split(), *rows]))]
        import_at_once(actor=self.actor, kind="resources", files=files, now=self.now)
        return self._confirmed(Resource.objects.get(party=self.bsp, name=name))

    def apply(
        self, resource: Resource, products: tuple[str, ...], mw: int, **more: Any
    ) -> list[int]:
        traits: dict[str, Any] = {
            "response": "dynamic",
            "control": "local",
            "activation_minutes": 5,
        }
        applied = prequalifying.apply_for_products(
            actor=self.actor,
            resource_id=resource.pk,
            products=products,
            min_w=MEGA,
            max_w=mw * MEGA,
            first_day=self.today,
            report=papers.document("Test report", self.today - timedelta(days=3)),
            now=self.now,
            **traits | more,
        )
        return [record.pk for record in applied]

    def qualify(
        self, resource: Resource, products: tuple[str, ...], mw: int, days: int = 1_825, **more: Any
    ) -> None:
        for pk in self.apply(resource, products, mw, **more):
            prequalifying.approve_prequalification(
                actor=self.staff,
                prequalification_id=pk,
                first_day=self.today,
                last_day=self.today + timedelta(days=days),
                recovery_hours=3,
                now=self.now,
            )

    def draft(self, builder: Actor) -> Proposal:
        proposal = drafting.start_proposal(
            actor=builder, party_id=self.bsp.pk, first_day=self.today, now=self.now
        )
        drafting.suggest_places(actor=builder, proposal_id=proposal.pk, now=self.now)
        if not builder.is_staff:
            drafting.submit_proposal(actor=builder, proposal_id=proposal.pk, now=self.now)
        return proposal

    def structure(self, builder: Actor) -> None:
        assigning.approve_proposal(
            actor=self.staff, proposal_id=self.draft(builder).pk, first_day=self.today, now=self.now
        )

    def cap(self, kind: str, scope: str, mw: int) -> None:
        limits.set_cap(
            actor=self.staff,
            kind=kind,
            scope=scope,
            cap_w=mw * MEGA,
            first_day=self.today,
            reason="Made up for the demo",
            now=self.now,
        )


def _sweden(hydro: _Fleet, batteries: _Fleet, now: datetime) -> None:
    for name, mw in (("Made-up Falls G1", 120), ("Made-up Falls G2", 90)):
        unit = hydro.unit(name, "hydro", mw, mw, plant="Made-up Falls")
        hydro.qualify(unit, _FRR, 40)
        hydro.qualify(unit, ("fcr_n",), 15)
    hydro.qualify(hydro.unit("Storybook Rapids", "hydro", 18, 18), _MFRR, 15, days=130)
    hydro.structure(hydro.actor)
    north = batteries.unit("Battery North", "battery", 20, 20, reservoir_wh=20 * MEGA)
    batteries.qualify(north, (*_FCR, *_MFRR), 20)
    old = batteries.unit("Battery Harbour", "battery", 5, 5, reservoir_wh=4 * MEGA)
    batteries.qualify(old, ("fcr_n",), 4, prequalified_on=date(2022, 5, 1))
    pumps = batteries.group("Heat pumps", "group", HEAT_PUMPS, "0.002", 10)
    batteries.qualify(pumps, ("fcr_d_up",), 9, response="static", control="central_a")
    batteries.cap("static", "fcr_d_up", 7)
    batteries.structure(batteries.actor)

    hydro.now = batteries.now = now
    hydro.qualify(hydro.unit("Fable Lake", "hydro", 64, 64), _MFRR, 50)
    hydro.draft(hydro.actor)
    south = batteries.unit("Battery South", "battery", 8, 8, zone="SE4", reservoir_wh=8 * MEGA)
    batteries.qualify(south, ("fcr_d_up", "fcr_d_down"), 8)
    batteries.apply(south, ("fcr_n",), 6)
    claims.contest_point(
        actor=hydro.actor,
        resource_id=hydro.unit("Mill pumps", "consumption", 2, 0, zone="SE3").pk,
        metering_point=pumps.points.earliest("code").code,
        first_day=hydro.today + timedelta(days=14),
        grounds="The owner has signed with us, and given notice to its present provider.",
        now=now,
    )


def _norway(fjord: _Fleet, smelter: _Fleet, now: datetime) -> None:
    for name, mw in (("Made-up Fjord G1", 160), ("Made-up Fjord G2", 140)):
        fjord.qualify(fjord.unit(name, "hydro", mw, mw), _FRR, 60)
    fjord.qualify(fjord.unit("Made-up Fjord G3", "hydro", 60, 60), ("mfrr_d_up",), 40, days=130)
    fjord.structure(fjord.staff)
    limits.grant_exemption(
        actor=smelter.staff,
        party_id=smelter.bsp.pk,
        kind="mfrr_d_entry",
        first_day=smelter.today,
        last_day=smelter.today + timedelta(days=365),
        reason="The market needs the volume while the control system is rebuilt",
        now=smelter.now,
    )
    line = smelter.unit("Potline 1", "consumption", 80, 20)
    smelter.qualify(line, _MFRR, 20)
    smelter.qualify(line, ("mfrr_d_up",), 60, activation_minutes=20)
    casthouse = smelter.unit("Casthouse", "consumption", 12, 0)
    smelter.qualify(casthouse, ("mfrr_up",), 10)
    smelter.cap("flexibility", smelter.zone, 20)
    smelter.qualify(
        smelter.group("Water heaters", "flexibility_group", 40, "0.1", 4), ("mfrr_up",), 3
    )
    smelter.structure(smelter.staff)

    fjord.now = smelter.now = now
    fjord.qualify(fjord.unit("Fable Ridge Wind", "wind", 0, 70), ("mfrr_down",), 50)
    fjord.qualify(fjord.unit("Fjord Battery", "battery", 10, 10, reservoir_wh=20 * MEGA), _MFRR, 10)
    smelter.apply(smelter.unit("Potline 2", "consumption", 70, 15), _MFRR, 15)
    register.set_grid_section(
        actor=smelter.staff, resource_id=casthouse.pk, grid_section="the harbour line", now=now
    )
    regroupings.announce_regrouping(
        actor=smelter.staff,
        party_id=smelter.bsp.pk,
        cause="grid",
        reason="The casthouse now lies behind a bottleneck, and needs a group of its own.",
        now=now,
    )


def _denmark(plant: _Fleet, boilers: _Fleet, now: datetime) -> None:
    plant.qualify(plant.unit("Made-up Heat and Power 1", "thermal", 60, 60), _FRR, 40, days=130)
    boilers.qualify(boilers.unit("Boiler 1", "consumption", 15, 15), _MFRR, 15)
    plant.now = boilers.now = now
    boilers.apply(boilers.unit("Boiler 2", "consumption", 10, 10), _MFRR, 10)


def _admit_rival(rival: Company, brp: Party, staff: Actor, then: datetime) -> None:
    party = register_party(actor=staff, name=rival.name, roles=rival.roles, now=then)
    about: dict[str, Any] = {"actor": staff, "party_id": party.pk, "role": "bsp", "now": then}
    record_agreement(first_day=day_of(then), reference="Signed on paper", **about)
    rulebook = Calendar(staff.tso_id).nearest_rulebook(day_of(then))
    if rulebook.entry.roles["bsp"].collateral is Collateral.REQUIRED:
        set_requirement(amount_cents=0, first_day=day_of(then), reason="It only earns", **about)
    fleet = _Fleet(party, brp, rival.zones[0], staff, then, simulated(party))
    products = tuple(product for product in rulebook.products if product != "mfrr_d_down")
    for zone in rival.zones:
        fleet.qualify(fleet.unit(f"Unit {zone}", "hydro", 120, 120, zone=zone), products, 45)
    fleet.structure(
        staff
        if rulebook.entry.structure and rulebook.entry.structure.built_by_staff
        else fleet.actor
    )


def build_fleets(
    market: Market, staff: Actor, parties: dict[str, Party], then: datetime, now: datetime
) -> None:
    retailer, wind, generator, flexible = (parties[company.name] for company in market.companies)
    for zone in retailer.tso.zones:
        registers.save_grid_area(
            actor=staff,
            code=f"{zone}X",
            name=f"Exampleton {zone}",
            zone=zone,
            grid_company="Fictional Grid",
            now=then,
        )
    for rival in market.rivals:
        _admit_rival(rival, generator, staff, then)
    own = _Fleet(generator, generator, market.generator.zones[0], staff, then)
    hosted = _Fleet(flexible, retailer, market.flexible.zones[0], staff, then)
    {"SE": _sweden, "NO": _norway, "DK": _denmark}[market.country](own, hosted, now)
    # One BRP has just been asked, and the other has been silent for long enough to concern staff.
    hosted.ask("Cold store", "consumption", 3, 0)
    hosted.now = now - timedelta(days=10)
    hosted.ask("Wind farm battery", "battery", 6, 6, zone=market.wind.zones[0], brp_id=wind.pk)
