"""An mFRR-D invitation from its draft to its gate."""

from datetime import date, timedelta

import pytest

from portal.auctions.models import Invitation, Notice
from portal.auctions.monthly import inviting
from portal.core.refusals import Conflict, Refused
from settlement.periods import day_start, to_utc
from tests.auctions import SECOND
from tests.market import NOW, listed
from tests.portal.auctions.invited import BOUND, CLOSED, GATE, MONTH, InvitingMarket


def midnight(month, day):
    return to_utc(day_start(date(2026, month, day)))


@pytest.fixture
def norway():
    return InvitingMarket()


@pytest.mark.rule("BID-8")
def test_it_is_published_a_month_ahead_at_the_latest(norway):
    too_late = midnight(9, 2)
    with pytest.raises(Refused, match="had to be published by 1 Sep 2026"):
        norway.drafted(too_late)
    norway.drafted()
    with pytest.raises(Refused, match="at least one segment"):
        norway.act(inviting.publish_invitation)
    norway.segment()
    with pytest.raises(Refused, match="had to be published by 1 Sep 2026"):
        norway.act(inviting.publish_invitation, too_late)
    norway.act(inviting.publish_invitation, too_late - SECOND)
    assert norway.invitation.state == "open"
    assert Notice.objects.get().text == (
        "Bids are invited for mFRR-D for October 2026, until 22 Sep 2026 00:00."
    )


@pytest.mark.rule("BID-8")
def test_the_gate_is_at_most_ten_days_before_and_bids_bind_from_then_to_the_month(norway):
    begins = midnight(10, 1)
    for field, wrong in [
        ("closes_at", midnight(9, 21) - SECOND),
        ("closes_at", begins),
        ("binds_until", GATE),
        ("binds_until", begins + SECOND),
        ("month", date(2026, 10, 2)),
    ]:
        with pytest.raises(Refused) as refusal:
            norway.drafted(**{field: wrong})
        assert (refusal.value.rule, refusal.value.field) == ("BID-8", field)
    assert norway.drafted(closes_at=midnight(9, 21), binds_until=begins).state == "draft"


def test_a_month_has_one_invitation_until_that_is_cancelled(norway):
    norway.drafted()
    with pytest.raises(Refused, match="already has an invitation"):
        norway.drafted()
    norway.act(inviting.cancel_invitation, reason="A mistake")
    assert norway.drafted().month == MONTH
    assert not Notice.objects.exists()


def test_sweden_invites_nobody(sweden):
    with pytest.raises(Refused, match="no mFRR-D"):
        inviting.draft_invitation(
            actor=sweden.staff, month=MONTH, closes_at=GATE, binds_until=BOUND, now=NOW
        )


@pytest.mark.pitfall("the 25-hour day")
def test_segments_of_one_product_and_zone_share_no_hour(norway):
    norway.drafted()
    nights = norway.segment(hours=(22, 6))
    with pytest.raises(Refused, match="overlap"):
        norway.segment(days="weekends", hours=(5, 22))
    with pytest.raises(Refused, match="multiple of 1 MW"):
        norway.segment(10.5, hours=(6, 22))
    others = [
        norway.segment(days="weekdays", hours=(6, 22)),
        norway.segment(zone="NO2"),
        norway.segment(product="mfrr_d_down", days="weekends"),
    ]
    assert [len(inviting.hours_of(s)) for s in (nights, *others)] == [249, 352, 745, 217]


def test_published_segments_are_fixed_and_the_next_month_can_copy_them(norway):
    segment = norway.invite(30, "weekdays", (22, 6))
    with pytest.raises(Conflict):
        norway.segment(zone="NO2")
    with pytest.raises(Conflict):
        inviting.remove_segment(actor=norway.staff, segment_id=segment.pk, now=NOW)
    norway.decide()
    times = {"closes_at": midnight(10, 25), "binds_until": midnight(10, 28)}
    copy = norway.drafted(month=date(2026, 11, 1), copies_segments=True, **times).segments.get()
    assert (copy.times_label, copy.watts, copy.bought_w) == ("Mon–Fri 22–06", 30_000_000, None)


@pytest.mark.rule("BID-8")
def test_bids_bind_longer_only_if_the_gate_opens_again(norway):
    norway.invite()
    move = {"binds_until": BOUND + timedelta(days=1), "reason": "Too few bids"}
    with pytest.raises(Refused, match="only moves later"):
        norway.act(inviting.move_invitation, closes_at=GATE - SECOND, **move)
    assert [norway.tick(CLOSED - SECOND), norway.tick()] == ["open", "closed"]
    with pytest.raises(Refused, match="has to lie ahead"):
        norway.act(inviting.move_invitation, CLOSED, closes_at=CLOSED, **move)
    norway.act(inviting.move_invitation, CLOSED, closes_at=GATE + timedelta(hours=2), **move)
    assert norway.invitation.takes_bids(CLOSED)
    assert Notice.objects.first().text.endswith("Reason: Too few bids")


def test_the_clock_wakes_for_the_gate_and_for_the_lapse(norway):
    norway.invite()
    assert [inviting.next_instant(at) for at in (NOW, CLOSED, BOUND)] == [CLOSED, BOUND, None]


def test_the_api_drafts_and_publishes_and_a_bsp_sees_no_draft(norway, time_machine):
    time_machine.move_to(NOW, tick=False)
    norway.admit("Alfa")
    staff, alfa = norway.api(), norway.api("Alfa")
    draft = staff.post("/api/v1/invitations/", {}, format="json").json()
    assert (draft["month"], draft["closes_at"]) == ("2026-08-01", "2026-07-22T10:00:00Z")
    body = {"name": "Days", "product": "mfrr_d_up", "zones": ["NO1", "NO2"], "volume_mw": "40"}
    added = staff.post("/api/v1/segments/", {"invitation_id": draft["id"], **body}, format="json")
    removed = staff.post(f"/api/v1/segments/{added.json()['results'][1]['id']}/remove/")
    assert removed.status_code == 204
    path = f"/api/v1/invitations/{draft['id']}/"
    assert (listed(alfa, "invitations/"), listed(alfa, "segments/")) == ([], [])
    assert (
        norway.browser("Alfa").get(Invitation.objects.get().get_absolute_url()).status_code == 404
    )
    assert alfa.post(f"{path}publish/").status_code == 403
    assert staff.post(f"{path}publish/").json()["state"] == "open"
    [segment] = alfa.get(path).json()["segments"]
    assert (segment["zone"], float(segment["mw"]), segment["price"]) == ("NO1", 40, None)
