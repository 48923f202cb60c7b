import hashlib
from datetime import timedelta

import pytest
from django.contrib.auth.hashers import make_password
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from portal.core import frozen
from portal.obligations.purchasing import make_special_purchase
from tests.auctions import DELIVERY, cents
from tests.entry import mw
from tests.market import DAY, NOW, listed
from tests.obligations import ObligationMarket, moment, portion
from tests.portal.parties.people import EVERY_RIGHT, PASSWORD, sign_in

BEFORE_RIGHTS = [(app, "0001_initial") for app in ("core", "markets", "parties")]
BEFORE_TRANSFERS = [
    ("obligations", "0001_initial"),
    ("resources", "0001_initial"),
    ("parties", "0003_confirm_addresses"),
]


def migrate(targets=None):
    executor = MigrationExecutor(connection)
    targets = targets or executor.loader.graph.leaf_nodes()
    frozen.drop_triggers()
    executor.migrate(targets)
    frozen.install_triggers()
    return executor.loader.project_state(targets).apps


def fill(apps):
    def create(model, **fields):
        return apps.get_model(model).objects.create(**fields)

    tso = create("markets.Tso", country="SE", name="Old Grid", first_day=DAY)
    own = {"tso": tso, "created_at": NOW}
    create("markets.RulebookTerm", rulebook="se-2024", since=DAY, **own)
    party = create("parties.Party", tso=tso, name="Alpha", likeness="alpha", is_brp=True)
    for name, workplace in [("staff", None), ("alpha", party)]:
        user = create("parties.User", email=f"{name}@x.example", password=make_password(PASSWORD))
        create(
            "parties.ApiToken",
            membership=create("parties.Membership", user=user, party=workplace, **own),
            name="Old",
            digest=hashlib.sha256(name.encode()).hexdigest(),
            ending=name[-4:],
            created_at=NOW,
            expires_at=NOW + timedelta(days=1),
        )


@pytest.mark.django_db(transaction=True)
def test_users_and_tokens_from_before_there_were_rights_keep_all_their_access(client):
    try:
        fill(migrate(BEFORE_RIGHTS))
    finally:
        migrate()
    for name, organisation in [("staff", "Old Grid"), ("alpha", "Alpha")]:
        browser = sign_in(f"{name}@x.example")
        actor = browser.get("/").context["actor"]
        me = client.get("/api/v1/me/", headers={"Authorization": f"Bearer {name}"}).json()
        assert actor.organisation == me["organisation"] == organisation
        assert actor.rights == set(me["rights"]) == set(EVERY_RIGHT)
        paths = ["/memberships/", "/tokens/", "/agreements/"]
        assert {browser.get(path).status_code for path in paths} == {200}


@pytest.mark.django_db(transaction=True)
def test_a_purchase_from_before_there_were_transfers_is_owed_and_can_be_handed_on():
    market = ObligationMarket("se-2024")
    alpha, _beta = (market.bidder(name, ["fcr_d_up"], zones=["SE3"]) for name in ("Alpha", "Beta"))
    make_special_purchase(
        actor=market.staff,
        party_id=alpha.pk,
        product="fcr_d_up",
        zone="SE3",
        start=moment(2),
        end=moment(4),
        volume_w=mw(5),
        price_cents=cents(9),
        reason="Test",
        now=NOW,
    )
    try:
        earlier = migrate(BEFORE_TRANSFERS).get_model("parties.Party")
        earlier.objects.filter(name="Beta").update(contact_phone="+46 8 465 004 00")
        assert "obligations_transfer" not in connection.introspection.table_names()
    finally:
        migrate()
    market.transfer("Alpha", "Beta", portion(2, hours=1))
    assert (market.owed("Alpha", hours=2), market.owed("Beta", hours=2)) == ([3, 5], [2, 0])
    [receiver] = listed(market.api("Alpha"), f"receivers/?product=fcr_d_up&day={DELIVERY}")
    assert (receiver["name"], receiver["phone"]) == ("Beta", "+46 8 465 004 00")
