"""Every route, asked by everyone. A new route joins these tests by itself."""

import re

import pytest

from portal.activation.models.mari import MariFailure
from portal.applications.models import AgreementText
from portal.auctions.models import Auction, ExchangeRate, Invitation, Segment, Submission
from portal.core.commands.forms import RecordField, RecordsField
from portal.invoices.models import InvoiceLine
from portal.markets.models import GridArea
from portal.obligations.models import Buyback, Transfer
from portal.parties.models import ApiToken, Party
from portal.resources.models import Cap, Group, Resource
from portal.runs.models import Run
from tests.portal.site.asking import MISSING_ID, PERSONAL_TABLES, ask
from tests.portal.site.owing import BOARDS, LOSING_PRICE, ON_CALL, WAYS
from tests.portal.site.routes import API_METHODS, OURS
from tests.portal.site.trading import (
    BSPS_EARNINGS,
    BSPS_PRICE,
    MARGINAL_PRICE,
    MONTHLY_PRICE,
    RIVALS_PRICE,
)
from tests.portal.site.world import BSPS_ACCOUNT, lasting_world

PARTY_COLUMNS = ("party_id", "bsp_id", "brp_id", "giver_id", "receiver_id", "provider_id")
PUBLISHED = (AgreementText, Cap, GridArea, Auction, ExchangeRate, Invitation, Segment)
PUBLISHED += (MariFailure,)
STAFF = {"staff", "view-only staff"}
THE_BSP = {"bsp", "view-only user", "view-only token", "provider"}
THOROUGH = {"visitor", "staff", "rival brp"}
SENDING = ("exchange:upload", "api:documents")
VIEWERS = {"view-only staff", "view-only user", "view-only token"}


@pytest.fixture(scope="module")
def scenes(django_db_setup, django_db_blocker):
    with lasting_world(django_db_blocker) as built:
        yield built


def _methods(route, who, actor):
    """Some try every method. For the rest, one shows whether their role is let in to a page."""
    if who in THOROUGH:
        return API_METHODS if route.is_api else route.methods
    is_outsider = route.is_guarded and actor and not actor.roles & route.guard.roles
    if is_outsider and not route.is_api:
        return ["POST"]
    return route.methods


def _walk(scene, route):
    for who, caller in scene.callers.items():
        if not caller.can_ask(route) or (route.name == "api:schema" and who != "visitor"):
            continue
        for method in _methods(route, who, caller.actor):
            yield (answer := ask(scene, route, who, method))
            answer.response.context = answer.response.templates = None  # Or they fill the memory.
            if method == "GET" and b"download=" in answer.content:
                yield ask(scene, route, who, query={"download": "csv"})
    if not route.is_api:
        yield ask(scene, route, "rival brp", "DELETE")


@pytest.fixture(scope="module")
def answers(scenes):
    return [answer for s in scenes for route in s.routes for answer in _walk(s, route)]


@pytest.fixture(scope="module")
def guarded(answers):
    return [answer for answer in answers if answer.route.is_guarded]


def test_every_route_has_an_access_rule():
    assert [route for route in OURS if not hasattr(route.guard, "roles")] == []


def test_only_these_routes_are_open_to_anyone():
    assert {route.name for route in OURS if route.guard.roles is None} == {
        "core:health",
        "monitoring:metrics",  # To whoever has its token.
        "public:rules",
        "public:results",
        *("public:open_data", "public:entsoe", "public:esett_prices", "public:esett_areas"),
        *("api:balancing_prices-list", "api:activated_totals-list", "api:unavailable_bids-list"),
        "api:rules-list",
        "api:capacity_results-list",
        "api:notices-list",
        "api:published_invitations-list",
        "api:flexibility_caps-list",
        "sandbox:inbox",
        "sandbox:progress",
        "sandbox:tour",
        "sandbox:sign_in_staff",
        "sandbox:sign_in_party",
    }


def test_no_request_fails(answers):
    assert [answer for answer in answers if answer.status >= 500] == []


def test_every_route_serves_someone(answers):
    """Or else the refusals below could come from a wrong address."""
    known = [answer for answer in answers if answer.actor]
    served = {answer.route for answer in known if answer.status < 400}
    refused = {answer.route for answer in known if answer.status in (409, 422)}
    assert set(OURS) - served - refused == set()


def test_every_command_is_carried_out_by_someone(answers):
    """Or else the refusals below could come from a wrong body, or a record in the wrong state."""
    done = {(answer.route.name, answer.method) for answer in answers if answer.changed}
    # A replay only computes, and is refused unless it gives the stored result.
    replays = [a for a in answers if a.route.name.endswith("replay") and a.status in (200, 302)]
    done |= {(a.route.name, a.method) for a in replays if a.who == "staff"}
    writing = [(r, method) for r in OURS for method in r.methods if method != "GET"]
    assert {(r.name, method) for r, method in writing if r.command(method)} - done == set()


def test_a_way_out_is_taken_and_a_plan_is_typed_by_all_who_may(answers):
    """These are no commands, so the test above does not reach them."""
    for name in (*WAYS, "obligations:day_plans"):
        done = {(a.scene.country, a.who) for a in answers if a.route.name == name and a.changed}
        countries = ("SE", "NO", "DK") if name in WAYS else ("SE",)
        assert done == {(c, who) for c in countries for who in ("staff", "bsp", "provider")}, name


def test_a_visitor_is_asked_to_sign_in(guarded):
    def is_turned_away(answer):
        if answer.route.is_api:
            return answer.status == 401
        return answer.response.get("Location", "").startswith("/accounts/login/?next=")

    assert [a for a in guarded if a.who == "visitor" and (a.written or not is_turned_away(a))] == []


def test_a_login_without_a_company_can_only_register_one(guarded):
    own = [answer for answer in guarded if answer.who == "login without a company"]
    let_in = [a for a in own if a.changed or a.response.get("Location") != "/start/"]
    assert {answer.route.name for answer in let_in} == {"applications:start"}


def test_a_role_that_a_route_does_not_name_is_forbidden(guarded):
    outsiders = [a for a in guarded if a.actor and not a.actor.roles & a.route.roles(a.method)]
    assert outsiders
    assert [answer for answer in outsiders if answer.status != 403] == []


def _parties_of(record):
    match record:
        case Party():
            return {record.pk}
        case Run():
            return {statement.party_id for statement in record.statements.all()}
        case Resource():
            return {party for tenure in record.tenures.all() for party in _parties_of(tenure)}
        case InvoiceLine():
            return {record.invoice.party_id}
        case ApiToken():
            return {record.membership.party_id}
    return {getattr(record, column, None) for column in PARTY_COLUMNS}


def _is_strange(answer):
    if not answer.actor or not (record := answer.scene.record(answer.route, answer.method)):
        return False
    if answer.actor.is_staff or isinstance(record, PUBLISHED):
        return answer.who == "foreign staff"
    return answer.actor.party_id not in _parties_of(record)


def _for_a_missing_record(answer):
    if "pk" in answer.route.arguments:
        return answer.again(pk=MISSING_ID)
    return answer.again(body={answer.command.about.argument: MISSING_ID})


def test_anothers_record_answers_as_one_that_does_not_exist(guarded):
    asked = [a for a in guarded if a.status != 405 and a.method != "OPTIONS"]
    strangers = [answer for answer in asked if _is_strange(answer)]
    assert len(strangers) > 2_000
    assert [a for a in strangers if a.status not in (403, 404) or a.changed] == []
    unlike = {
        (a.route, a.method, a.actor.roles, a.status): a
        for a in strangers
        if a.status == 403 or a.route.is_api
    }
    for answer in unlike.values():
        missing = _for_a_missing_record(answer)
        assert missing.status == answer.status, answer
        assert not answer.route.is_api or missing.content == answer.content, answer


def _others_records(answer, field, abroad):
    """Those that a field must not take. A field that is not known here fails the test."""
    scene = answer.scene
    companies = [abroad.parties["bsp"], abroad.parties["brp"]]
    companies.append(scene.market.party(scene.names["rival applicant"]))
    resources = [scene.rivals_resource, abroad.resource]
    groups = [
        Group.objects.filter(party=party).earliest("pk")
        for party in (scene.parties["rival bsp"], abroad.parties["bsp"])
        if field.endswith("group_id")
    ]
    # Staff choose among all BSPs' where the request is not about one company's record.
    if answer.actor.is_staff and not answer.command.about:
        resources, groups = resources[1:], groups[1:]
    return {
        **dict.fromkeys(("brp_id", "bsp_id", "provider_id", "party_id", "party_ids"), companies),
        **dict.fromkeys(("receiver_id", "other_id", "seller_id"), companies),
        **dict.fromkeys(("resource_id", "resource_ids"), resources),
        **dict.fromkeys(("from_group_id", "to_group_id", "group_id"), groups),
        "order_ids": [abroad.named["orders_correct"]],
        "ids": [abroad.waiting, abroad.structure],
        # Neither an open invoice, nor one of the week in review.
        **dict.fromkeys(("invoice_id", "invoice_ids"), (getattr(scene, "stray_draft", None),)),
    }[field]


def _refusal(answer, named_id):
    if answer.route.is_api:
        text = answer.content.decode()
    else:
        text = answer.response.context["form"].errors.as_text() if answer.status == 200 else ""
    return answer.status, re.sub(rf"(?<!-)\b{named_id}\b", "", text), answer.changed


def test_anothers_record_in_a_body_is_refused_as_one_that_does_not_exist(scenes, guarded):
    tried = set()
    for answer in (a for a in guarded if a.command and a.changed):
        abroad = next(scene for scene in scenes if scene is not answer.scene)
        about = answer.scene.record(answer.route, answer.method)
        form = answer.command.form(None, None, actor=answer.actor, record=about)
        for name, field in form.fields.items():
            if not isinstance(field, RecordField | RecordsField):
                continue
            own = {int(pk) for pk, _label in field.choices if pk} if name == "ids" else set()
            ids = {record.pk for record in _others_records(answer, name, abroad)} - own
            refusals = [
                _refusal(answer.again(body={name: [pk] if name.endswith("s") else pk}), pk)
                for pk in (MISSING_ID, *ids)
            ]
            assert refusals == [(*refusals[0][:2], set())] * (len(ids) + 1), (answer, name)
            tried.add(name)
    assert tried == {
        *(column for column in PARTY_COLUMNS if column != "giver_id"),
        *("party_ids", "other_id", "seller_id", "from_group_id", "to_group_id", "group_id"),
        *("resource_id", "resource_ids", "ids", "invoice_id", "invoice_ids"),
        "order_ids",
    }


def test_a_board_or_way_out_is_of_no_company_but_ones_own(scenes):
    """Their query names the BSP, and no record in the address guards them."""
    for scene in scenes:
        bsp, rival = scene.parties["bsp"], scene.parties["rival bsp"]
        routes = {route.name: route for route in scene.routes}
        for name in (BOARDS[0], WAYS[0]):
            shown = {
                who: ask(scene, routes[name], who).response.context.get("party")
                for who in ("staff", "bsp", "rival bsp", "foreign staff")
            }
            # The rival owes nothing, so it has a board and no way out.
            rivals = rival if name in BOARDS else None
            assert list(shown.values()) == [bsp, bsp, rivals, None], (scene.country, name)
        for name in (BOARDS[1], WAYS[1]):
            for who in ("rival bsp", "foreign staff"):
                named, missing = (
                    _refusal(ask(scene, routes[name], who, query={"party_id": pk}), pk)
                    for pk in (bsp.pk, MISSING_ID)
                )
                assert named == missing and named[0] in (400, 404, 422), (name, who)


def test_anothers_bid_in_a_submission_is_refused_as_one_that_does_not_exist(scenes):
    sweden = scenes[0]
    [route] = [route for route in sweden.routes if route.name == "api:auctions-submit"]

    def withdrawing(pk):
        answer = ask(sweden, route, "rival bsp", "POST", body={"withdraw": [pk]})
        return _refusal(answer, pk)

    missing = withdrawing(MISSING_ID)
    assert withdrawing(sweden.named["bids_withdraw"].pk) == missing == (409, missing[1], set())


def test_a_draft_invitation_exists_for_staff_alone(scenes):
    norway = scenes[1]
    draft = norway.named["invitations_publish"]
    segment = draft.segments.first()
    routes = {route.name: route for route in norway.routes}
    for name, record in (
        ("auctions:invitation", draft),
        ("api:invitations-detail", draft),
        ("api:segments-detail", segment),
    ):
        asked = [ask(norway, routes[name], who, pk=record.pk) for who in ("staff", "bsp")]
        assert [answer.status for answer in asked] == [200, 404], name
    assert ask(norway, routes["auctions:segment_bids_new"], "bsp", pk=segment.pk).status == 404


@pytest.fixture(scope="module")
def pried(scenes, guarded):
    """Each list's answers to outsiders who name the owners' records in every filter."""
    sweden, found = scenes[0], []
    outsiders = ("rival bsp", "rival brp", "rival applicant", "foreign staff")
    lists = {
        (a.route, a.who): a
        for a in guarded
        if (a.scene, a.method, a.route.arguments) == (sweden, "GET", ())
        and a.who in outsiders
        and a.status in (200, 404)
        and not a.command
    }
    for answer in lists.values():
        for who in ("bsp", "brp", "applicant"):
            party = sweden.callers[who].actor.party_id
            found.append(answer.again(query={"party_id": party}))
        found.append(answer.again(query={"resource_id": sweden.resource.pk}))
        if answer.route.name in ("auctions:bids", "api:bids-list"):
            found.append(answer.again(query={"submission_id": sweden.records[Submission].pk}))
    return found


@pytest.fixture(scope="module")
def in_every_state(scenes, answers):
    """What is read about one record that has states, asked about each of the others too."""
    sweden, norway, _denmark = scenes
    of_its_kind = {Auction: sweden.auctions, Invitation: norway.invitations}
    of_its_kind |= {Transfer: sweden.transfers + norway.transfers, Buyback: sweden.buybacks}
    readers = ("visitor", "staff", "bsp", "rival bsp", "rival brp")
    read = {(a.scene, a.route, a.who): a for a in answers if a.method == "GET" and a.who in readers}
    found = []
    for answer in read.values():
        if answer.route.name in ("public:results", "api:capacity_results-list"):
            days = [{"day": auction.day} for auction in sweden.auctions]
            queries = [*days, days[0] | {"download": "xlsx", "span": "month"}]
            found += [answer.again(query=query) for query in queries if answer.scene is sweden]
        elif answer.status == 200 and "pk" in answer.route.arguments:
            own = answer.scene.record(answer.route, "GET")
            found += [answer.again(pk=r.pk) for r in of_its_kind.get(type(own), ()) if r != own]
    return found


def test_no_state_of_a_record_makes_reading_fail_or_write(in_every_state):
    assert len(in_every_state) > 100
    assert [a for a in in_every_state if a.status >= 500 or a.written - PERSONAL_TABLES] == []


def test_anothers_party_in_a_query_answers_as_one_that_does_not_exist(scenes, guarded):
    asked = [
        answer
        for answer in guarded
        if answer.route.name.endswith("-list")
        and (answer.method, answer.who) in (("GET", "rival bsp"), ("GET", "foreign staff"))
    ]
    for answer in asked:
        named, missing = (
            answer.again(query={"party_id": pk})
            for pk in (answer.scene.parties["bsp"].pk, MISSING_ID)
        )
        assert named.status == missing.status, answer
        assert named.response.json().get("results") == missing.response.json().get("results"), (
            answer
        )


def test_nobody_changes_another_tsos_records(guarded):
    # A further company may be registered with any TSO.
    assert [
        (answer, table)
        for answer in guarded
        if answer.actor and answer.route.name not in ("applications:start", "api:companies-list")
        for table, row in answer.changes
        if row.get("tso_id", answer.actor.tso_id) != answer.actor.tso_id
    ] == []


def test_a_company_changes_only_records_that_name_it(guarded):
    def is_foreign(table, row, actor):
        columns = ["id"] if table == "parties_party" else PARTY_COLUMNS
        return actor.party_id not in [row.get(column) for column in columns]

    by_companies = [a for a in guarded if a.actor and not a.actor.is_staff]
    foreign = {
        (table, answer.route.commands.prefix if answer.route.commands else answer.route.name)
        for answer in by_companies
        if answer.route.name not in ("applications:start", "api:companies-list")
        for table, row in answer.changes
        if table not in {*PERSONAL_TABLES, "core_notification"}
        and is_foreign(table, row, answer.actor)
    }
    # These name no company themselves: they are parts of the record that the request is about.
    assert foreign and foreign <= {
        ("account_emailaddress", "memberships"),
        ("parties_user", "memberships"),
        ("resources_meteringpoint", "resources"),
        ("resources_placement", "resources"),
        ("positions_supply", "retailers"),
        ("core_content", "figure_requests"),
        *(("obligations_transferhour", own) for own in ("transfers", "buybacks", *WAYS)),
        ("obligations_buybackhour", "buybacks"),
        # A replacement that is accepted ends the search for one.
        ("obligations_buyback", "replacement_offers"),
        # A corrected order outdates its day.
        ("markets_marketday", "orders"),
        # A report changes what counts for the other side too.
        *(("trades_trade", own) for own in ("trades", "trades:trade")),
    }


def test_a_party_changes_nothing_of_staffs(guarded):
    def written_by(*callers):
        old = [a for a in guarded if not a.command and not a.route.name.startswith("applications:")]
        old = [a for a in old if a.who in callers and a.route.name != "api:companies-list"]
        old = [a for a in old if a.route.name not in SENDING]
        return {table for answer in old for table in answer.written} - PERSONAL_TABLES

    # The same requests do change things when staff make them.
    assert written_by("staff") >= {"markets_event", "runs_run", "core_import"}
    assert written_by("rival brp", "applicant") == set()
    bids = {"auctions_bid", "auctions_submission"}
    bids |= {"activation_energybid", "activation_energysubmission"}
    assert written_by("rival bsp") == bids
    assert written_by("bsp", "provider") == bids | {
        *(f"obligations_{name}" for name in ("transfer", "transferhour", "shortfall", "plan")),
        "core_notification",
        *("activation_heartbeat", "activation_availabilityweek"),
    }
    assert written_by("brp") == {
        "runs_statement",
        "core_notification",
        "trades_trade",
        "trades_tradereport",
        "trades_productionplan",
    }


def test_a_rejected_document_is_logged_and_changes_nothing_else(guarded):
    written = {table for a in guarded if a.route.name in SENDING for table in a.written}
    assert written - PERSONAL_TABLES == {"exchange_message", "core_notification"}


def test_who_may_only_view_changes_nothing(guarded):
    """Any login can register a company of its own, which is no act for the one that it views."""
    viewing = [a for a in guarded if a.who in VIEWERS and a.route.name != "applications:start"]
    assert [answer for answer in viewing if answer.written - PERSONAL_TABLES] == []


def test_reading_changes_nothing(answers):
    assert [a for a in answers if a.method == "GET" and a.written - PERSONAL_TABLES] == []


# Where a company chooses its BRP, the next BSP or its provider, those of its TSO are named.
NAMING = (
    *("api:directory", "parties:delegations_new", "resources:resources_new"),
    *("resources:tenures_change_brp", "resources:tenures_hand_over", "resources:tenures_accept"),
    *("obligations:plans_new", "trades:trades_new", "trades:trade_grid"),
)
# Where a BSP chooses who takes an obligation over, the other BSPs are named, and no BRP.
NAMING_BSPS = (
    *("obligations:transfers_new", "obligations:transfers_report", "api:receivers-list"),
    *WAYS,
)
CHOOSING_A_BRP = ("api:resources-list", "api:tenures-change_brp")


@pytest.mark.rule("PUB-2")
@pytest.mark.parametrize(
    ("secret", "insiders"),
    [
        ("Alpha", {"brp", *THE_BSP}),
        ("Beta", {"rival brp", "rival bsp"}),
        ("Gamma", {"brp", *THE_BSP}),
        ("Kappa", {"rival bsp", "rival brp"}),
        ("Delta", {"applicant"}),
        ("-80.00", {"brp"}),
        ("confidential", set()),
        ("Hiddenfalls", {"brp", *THE_BSP}),
        ("Rivalfalls", {"rival bsp", "rival brp"}),
        ("Secret-report", THE_BSP),
        *((secret, THE_BSP) for secret in ("Secret-code", "Secret-message")),
        ("Secret-measurements", THE_BSP),
        ("Secret-payment", {"brp"}),
        ("Claimants-grounds", THE_BSP),
        (BSPS_ACCOUNT["iban"], THE_BSP),
        ("Applicants-message", {"applicant"}),
        ("Internal-note", set()),
        ("Staffs-remark", set()),
    ],
)
def test_nothing_leaks_through_pages_lists_or_downloads(scenes, answers, pried, secret, insiders):
    sweden = scenes[0]
    is_listed = secret in [party.name for party in sweden.parties.values()]
    is_bsp = secret in [party.name for party in sweden.parties.values() if party.is_bsp]
    naming = (*NAMING, *NAMING_BSPS) if is_bsp else NAMING
    showing = [
        answer
        for answer in (*answers, *pried)
        if answer.scene is sweden and secret.encode() in answer.content
        if not (is_listed and answer.changed and answer.route.name in CHOOSING_A_BRP)
        # The demo's sign-in page offers every admitted company by name.
        if not (is_listed and answer.route.name == "account_login")
        if not (
            is_listed and answer.route.name.startswith(naming) and answer.who != "foreign staff"
        )
    ]
    assert [answer for answer in showing if answer.who not in insiders | STAFF] == []
    assert {answer.who for answer in showing} == insiders | STAFF


@pytest.mark.rule("PUB-2")
@pytest.mark.parametrize(
    ("country", "secret", "insiders"),
    [
        *(("SE", secret, THE_BSP) for secret in (BSPS_PRICE, BSPS_EARNINGS)),
        *(("SE", f"Secret-{what}", THE_BSP) for what in ("bid", "doubt", "purchase")),
        ("SE", "Secret-receipt", THE_BSP),
        *(("SE", secret, THE_BSP) for secret in ("Secret-energy", "173.91")),
        ("SE", "Secret-SE-restriction", THE_BSP),
        *(("SE", secret, {"rival bsp"}) for secret in (RIVALS_PRICE, "Rivals-bid")),
        ("SE", "Rivals-receipt", {"rival bsp"}),
        ("SE", "Thirds-", set()),
        *(("NO", secret, THE_BSP) for secret in (MONTHLY_PRICE, "Secret-limits")),
        ("NO", "Rivals-limits", {"rival bsp"}),
        ("NO", "Secret-draft", set()),
        ("NO", "Secret-choice", set()),
        ("DK", "Secret-contract", THE_BSP),
        *(("SE", f"Secret-{what}", THE_BSP) for what in ("buyback", "question")),
        *(("SE", f"Secret-SE-{what}", THE_BSP) for what in ("shortfall", "outage", "call")),
        ("SE", LOSING_PRICE, THE_BSP),
        ("SE", "Staffs-verdict", set()),
        # A transfer's reference is its giver's: the BSP receives the second of these.
        *((country, f"Secret-{country}-transfer", THE_BSP) for country in ("SE", "NO")),
        *((country, f"Unshared-{country}", set()) for country in ("SE", "NO")),
        ("SE", ON_CALL["SE"], {*THE_BSP, "rival bsp"}),
        # Norway is not asked for the company's own page.
        ("NO", ON_CALL["NO"], {"rival bsp"}),
    ],
)
def test_no_bid_award_or_dealing_reaches_another_party_or_the_public(
    answers, pried, in_every_state, country, secret, insiders
):
    showing = {
        answer.who
        for answer in (*answers, *pried, *in_every_state)
        if answer.scene.country == country and secret.encode() in answer.content
    }
    assert showing == insiders | STAFF


@pytest.mark.rule("PUB-1")
@pytest.mark.parametrize("name", ["public:results", "api:capacity_results-list"])
def test_the_public_sees_a_price_once_it_is_published(scenes, name):
    """Which also shows that the search for secrets reads the hour of the bids."""
    sweden = scenes[0]
    [route] = [route for route in sweden.routes if route.name == name]
    asked = [ask(sweden, route, "visitor", query={"day": own.day}) for own in sweden.auctions]
    is_shown = [MARGINAL_PRICE.encode() in answer.content for answer in asked]
    assert is_shown == [True, False, False, False]


def test_a_bsp_is_given_only_its_own_rows_of_the_capacity_markets(answers, pried):
    lists = ("bids", "submissions", "interventions", "segment_bids", "awards", "purchases")
    lists += ("buybacks", "replacement_offers", "shortfalls", "outages", "plans")
    names = {f"api:{name}-list" for name in lists}
    owners = {
        (answer.route.name, row["party_id"] == answer.actor.party_id)
        for answer in (*answers, *pried)
        if answer.route.name in names and (answer.method, answer.status) == ("GET", 200)
        if not answer.actor.is_staff
        for row in answer.response.json()["results"]
    }
    assert owners == {(name, True) for name in names}


def test_a_transfer_is_listed_to_its_sides_alone(answers, pried):
    sides = {
        tuple(row[side] == answer.actor.party_id for side in ("giver_id", "receiver_id"))
        for answer in (*answers, *pried)
        if (answer.route.name, answer.method, answer.status) == ("api:transfers-list", "GET", 200)
        if not answer.actor.is_staff
        for row in answer.response.json()["results"]
    }
    assert sides == {(True, False), (False, True), (True, True)}


@pytest.mark.rule("PUB-2")
def test_a_bidder_does_not_learn_whose_buyback_it_is_offered(scenes, answers):
    sweden = scenes[0]
    thirds = sweden.buybacks[-1]
    naming = re.compile(rf"{thirds}\b|/buybacks/{thirds.pk}/".encode())
    offers = [a for a in answers if "replacement_offer" in a.route.name and a.scene is sweden]
    assert {a.who for a in answers if a.scene is sweden and naming.search(a.content)} == STAFF
    assert [a for a in offers if thirds.party.name.encode() in a.content and a.who in THE_BSP] == []


@pytest.mark.parametrize("name", ["Hiddenfjord", "Gimel"])
def test_norways_records_reach_no_swede_and_no_rival(answers, name):
    showing = {
        (answer.scene.country, answer.who)
        for answer in answers
        if name.encode() in answer.content and answer.route.name != "account_login"
        if (name, answer.scene.country, answer.who) != ("Gimel", "NO", "rival bsp")
        or answer.route.name not in NAMING_BSPS
    }
    assert showing == {("SE", "foreign staff"), *(("NO", who) for who in STAFF | THE_BSP)}


def test_every_api_error_is_a_problem_document(answers):
    for answer in (a for a in answers if a.route.is_api and a.status >= 400):
        if (answer.route.name, answer.status) == ("api:documents", 422):
            # The answer to a document is its acknowledgement, also where that rejects it.
            assert b"<code>A02</code>" in answer.content, answer
            continue
        assert answer.response["Content-Type"] == "application/problem+json", answer
        body = answer.response.json()
        assert set(body) == {"type", "title", "status", "detail", "rule", "errors"}, answer
        assert body["status"] == answer.status and body["detail"], answer


def test_every_api_list_is_results_and_next(answers):
    lists = [a for a in answers if a.route.name.endswith(("-list", "-lines")) and a.method == "GET"]
    assert {tuple(a.response.json()) for a in lists if a.status == 200} == {("results", "next")}
