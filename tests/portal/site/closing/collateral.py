"""Sweden's BRP has a draw and asks for release. Its BSP has an override and an open call."""

from portal.collateral import drawing, operations, releasing
from portal.collateral.models import Call, Draw, ReleaseRequest
from tests.entry import days
from tests.portal.site.crowds import _copies


def equip(scene):
    if scene.country != "SE":
        return
    market, staff = scene.market, scene.acting("staff") | {"reason": "Test"}
    brp, bsp = scene.parties["brp"], scene.parties["bsp"]
    spare = market.deposit(brp.name, "brp", 5_000)
    draw = drawing.draw_collateral(invoice_id=scene.issued_invoice.pk, amount_cents=1, **staff)
    override = operations.override_requirement(
        party_id=bsp.pk, role="bsp", amount_cents=4_000_100, **staff
    )
    asked = releasing.ask_for_release(deposit_id=spare.pk, amount_cents=100, **scene.acting("brp"))
    scene.add(Call.objects.get(party=bsp), draw, asked)
    scene.named |= {
        **dict.fromkeys(("requirements_override", "collateral:account", "api:collateral-"), brp),
        "requirements_end": override,
        "release_requests_new": scene.named["deposits_release"],
        "draws_new": scene.issued_invoice,
    }
    scene.bodies |= {
        "requirements_override": {"role": "brp", "amount": "40000"},
        "calls_extend": {"due_at": f"{days(5)} 11:00"},
        **{key: {"amount": "1"} for key in ("release_requests_new", "draws_new")},
    }


def crowd(scene, size):
    if scene.country == "SE":
        for model in (Call, Draw, ReleaseRequest):
            _copies(scene.records[model], [{}] * size)
