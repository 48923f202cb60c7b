"""What the owners can do takes the right for it, and stops with the token or the delegation."""

from datetime import timedelta

import pytest
import time_machine

from portal.core import clock
from portal.core.access import Right
from portal.parties.delegations import end_delegation
from portal.parties.models import ApiToken, Delegation, Membership
from portal.parties.tokens import revoke_token
from portal.parties.users import remove_user
from tests.market import NOW
from tests.portal.site.asking import ask
from tests.portal.site.lasting import rolled_back

SECOND = timedelta(seconds=1)
MIDNIGHT = clock.next_midnight(NOW)
OWN_AFFAIRS = ("applications:start", "parties:switch_membership", "parties:use_delegation")
"""What a login does for no company, and so without any right."""
RIGHTS_OF_PLAIN_ROUTES = {
    ("activation:day_needs", "activation:needs", "api:needs"): Right.TRADE,
    ("activation:energy_bid_file", "api:energy_bids"): Right.TRADE,
    ("activation:heartbeat_pulse",): Right.TRADE,
    ("markets:record_event", "markets:withdraw_event", "api:events"): Right.TRADE,
    ("activation:energy_grid",): Right.TRADE,
    ("auctions:", "api:auction", "obligations:", "api:ways_out"): Right.TRADE,
    (
        "core:",
        "api:imports",
        "runs:",
        "api:runs",
        "api:statements",
        "api:deliveries",
    ): Right.FINANCE,
    ("monitoring:retry", "api:work-retry"): Right.FINANCE,
    ("monitoring:mark_seen", "api:work-seen"): Right.ADMINISTER,
    ("markets:", "api:tso", "api:rulebooks", "api:parameter"): Right.ADMINISTER,
    ("applications:step", "api:companies", "sandbox:", "api:reset"): Right.ADMINISTER,
}


def _right_for(answer):
    if answer.command:
        return answer.command.access.right_for(answer.actor)
    name = answer.route.name
    if name.startswith(("trades:", "exchange:upload", "api:documents")):
        return Right.FINANCE if answer.actor.is_staff else Right.TRADE
    return next(right for names, right in RIGHTS_OF_PLAIN_ROUTES.items() if name.startswith(names))


@pytest.fixture(scope="module")
def changes(served):
    return [a for a in served if a.method != "GET" and a.route.name not in OWN_AFFAIRS]


def _with_rights(answer, holders, rights):
    with rolled_back():
        holders.update(rights=sorted(rights))
        return answer.again()


def test_every_change_takes_its_right_whatever_others_the_user_has(changes):
    assert len(changes) > 200
    for answer in changes:
        user = Membership.objects.filter(user=answer.actor.user_id)
        refused = _with_rights(answer, user, set(Right) - {_right_for(answer)})
        assert (refused.status, refused.changed) == (403, set()), answer


def test_a_token_needs_the_right_itself_and_no_other(changes):
    for answer in (answer for answer in changes if answer.route.is_api):
        right = _right_for(answer)
        tokens = ApiToken.objects.filter(membership__user=answer.actor.user_id)
        refused = _with_rights(answer, tokens, set(Right) - {right})
        assert (refused.status, refused.changed) == (403, set()), answer
        assert _with_rights(answer, tokens, {Right.VIEW, right}).changed, answer


@pytest.mark.rule("QUAL-7")
def test_a_provider_can_do_what_is_delegated_and_nothing_else(changes):
    done = set()
    for answer in (answer for answer in changes if answer.who == "bsp"):
        right, request = _right_for(answer), (answer.scene, answer.route, "provider", answer.method)
        if right in (Right.RESOURCES, Right.TRADE):
            assert ask(*request).changed == answer.changed, answer
            done.add(answer.route)
        with rolled_back():
            Delegation.objects.update(rights=sorted(set(Right) - {right, Right.ADMINISTER}))
            refused = ask(*request)
        assert (refused.status, refused.changed) == (403, set()), answer
    assert len(done) > 40


def _assert_shut_out(scene, who, *, pages):
    for route in (r for r in scene.routes if r.is_guarded and (pages or r.is_api)):
        if route.name in OWN_AFFAIRS:
            continue
        for method in route.methods:
            answer = ask(scene, route, who, method)
            outcome = answer.status, answer.response.get("Location"), answer.changed
            assert outcome == ((401, None, set()) if route.is_api else (302, "/", set())), answer


def _reads_the_resource(scene, who):
    routes = [r for r in scene.routes if r.name in ("resources:resource", "api:resources-detail")]
    return [ask(scene, route, who).status for route in routes] == [200, 200]


@pytest.mark.rule("QUAL-7")
def test_a_delegation_stops_on_every_route_after_its_last_day(scenes):
    with time_machine.travel(MIDNIGHT - SECOND, tick=False):
        assert _reads_the_resource(scenes[0], "provider")
    with time_machine.travel(MIDNIGHT, tick=False):
        [seat] = [route for route in scenes[0].routes if route.name == "parties:use_delegation"]
        assert ask(scenes[0], seat, "provider", "POST").status == 404
        for scene in scenes:
            _assert_shut_out(scene, "provider", pages=True)


def test_a_delegation_that_is_ended_stops_on_every_route_at_once(scenes):
    for scene in scenes:
        given = Delegation.objects.get(party=scene.parties["bsp"])
        end_delegation(delegation_id=given.pk, **scene.acting("bsp"))
        _assert_shut_out(scene, "provider", pages=True)


def test_a_delegation_stops_on_every_route_for_a_user_who_has_left_the_provider(scenes):
    sweden = scenes[0]
    user = Membership.objects.get(user=sweden.callers["provider"].actor.user_id)
    remove_user(membership_id=user.pk, **sweden.acting("staff"))
    _assert_shut_out(sweden, "provider", pages=True)


def test_a_token_stops_on_every_route_when_it_expires(scenes):
    expiry = NOW + timedelta(days=1)
    with time_machine.travel(expiry - SECOND, tick=False):
        assert _reads_the_resource(scenes[0], "staff")
    with time_machine.travel(expiry, tick=False):
        for scene in scenes:
            _assert_shut_out(scene, "staff", pages=False)


def test_a_token_stops_on_every_route_when_it_is_revoked(scenes):
    for scene in scenes:
        for token in ApiToken.objects.filter(membership__party=scene.parties["bsp"]):
            revoke_token(token_id=token.pk, **scene.acting("bsp"))
        _assert_shut_out(scene, "bsp", pages=False)
