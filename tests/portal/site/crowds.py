"""Many records of every kind, as copies of the scenes' own."""

from datetime import date, timedelta
from itertools import count

from portal.applications.models import AgreementText, Application
from portal.auctions.models import (
    Auction,
    Bid,
    BidResult,
    Clearing,
    ExchangeRate,
    Intervention,
    Invitation,
    Notice,
    Segment,
    SegmentBid,
)
from portal.collateral.models import Deposit, Requirement
from portal.core.models import Attachment, AuditEntry, Import, Notification
from portal.markets.models import (
    DataProvider,
    Event,
    GridArea,
    MarketDay,
    ParameterValue,
    PriceSeries,
    RulebookTerm,
)
from portal.obligations.models import Award, Plan, Purchase, ReplacementOffer, Shortfall
from portal.parties.models import (
    Agreement,
    ApiToken,
    BankAccount,
    Delegation,
    Membership,
    Party,
    User,
)
from portal.positions.models import VolumeSeries
from portal.resources.models import Cap, Claim, Exemption, Outage, Proposal, Regrouping
from portal.runs.models import ImportedRow, Run, Statement
from portal.sandbox import papers
from portal.sandbox.models import Mail
from tests.entry import days
from tests.market import DAY, NOW

_serials = count(1_000_000)


def _copies(record, changes):
    model = type(record)
    own = {f.attname: getattr(record, f.attname) for f in model._meta.concrete_fields}
    return model.objects.bulk_create(model(**own | {"id": None} | change) for change in changes)


def _numbered(size):
    return [next(_serials) for _ in range(size)]


def add_resources(scene, size):
    """Each has a point, a tenure and a prequalification. Half of the last two are waiting."""
    resource, serials = scene.resource, _numbered(size)
    added = _copies(resource, [{"name": f"Unit {serial}"} for serial in serials])
    each = [{"resource_id": copy.pk} for copy in added]
    codes = [one | {"code": papers.gs1(s, 18)} for one, s in zip(each, serials, strict=True)]
    _copies(resource.points.get(), codes)
    _copies(tenure := resource.tenures.get(), each[::2])
    _copies(tenure, [one | {"state": "asked"} for one in each[1::2]])
    _copies(scene.approval, each[::2])
    _copies(scene.waiting, each[1::2])


def add_companies(scene, size):
    """Each has a user, and a case of every kind that a company can have only one of."""
    names = [{"name": f"Company {s}", "likeness": f"company{s}"} for s in _numbered(size)]
    added = _copies(scene.records[Party], names)
    each = [{"party_id": party.pk} for party in added]
    users = User.objects.bulk_create(User(email=f"{s}@crowd.example") for s in _numbered(size))
    member = scene.records[Membership]
    _copies(member, [one | {"user_id": user.pk} for one, user in zip(each, users, strict=True)])
    for party_id in (member.party_id, None):
        _copies(member, [{"party_id": party_id, "user_id": user.pk} for user in users])
    for model in (Application, Agreement, BankAccount, Deposit, Requirement, Delegation):
        _copies(model.objects.get(pk=scene.records[model].pk), each)
    _copies(scene.sent_proposal, each)
    _copies(scene.records[Delegation], [{"provider_id": party.pk} for party in added])


def add_records(sweden, norway, size):
    records, bsp = norway.records | sweden.records, sweden.parties["bsp"]
    past = {"first_day": days(-9), "last_day": days(-8)}
    alike = [
        *((records[model], {}) for model in (Deposit, Requirement, Claim, Attachment, Event)),
        *((records[model], {}) for model in (Cap, Exemption, Import)),
        (norway.records[Cap], {}),
        (records[Import], {"party_id": bsp.pk, "kind": "resources", "preview": {}}),
        (records[Application], {"state": "withdrawn"}),
        (records[Agreement], past),
        (records[BankAccount], {"state": "replaced"}),
        (records[Proposal], {"state": "withdrawn"}),
        (records[Regrouping], {"state": "done"}),
        (AuditEntry.objects.filter(party_id=bsp.pk).exclude(user=None).first(), {}),
    ]
    for record, change in alike:
        _copies(record, [change] * size)
    # A BSP's one waiting regrouping is always its latest.
    Regrouping.objects.update(state="done")
    _copies(records[Regrouping], [{}])
    serials = _numbered(size)
    _copies(ImportedRow.objects.first(), [{"slot": s} for s in serials])
    _copies(records[GridArea], [{"code": s} for s in serials])
    _copies(records[DataProvider], [{"market_code": s} for s in serials])
    _copies(records[AgreementText], [{"version": s} for s in serials])
    _copies(records[ApiToken], [{"digest": s} for s in serials])
    notice = Notification.objects.get(key="n")
    for party_id in (None, bsp.pk):
        _copies(notice, [{"key": s, "party_id": party_id} for s in _numbered(size)])
    Mail.objects.bulk_create(Mail(to="a@b.example", subject=s, body=s, at=NOW) for s in serials)


def add_days(scene, size):
    """Each has prices, volumes, a run with its statements, and its own terms."""
    records, known = scene.records, MarketDay.objects.filter(tso=scene.market.tso)
    first = known.earliest("day").day
    each = [{"day": first - timedelta(days=number)} for number in range(1, size + 1)]
    _copies(known.get(day=DAY), each)
    for model in (PriceSeries, VolumeSeries):
        for record in model.objects.filter(day=DAY):
            _copies(record, each)
    runs = _copies(records[Run], each)
    for statement in Statement.objects.filter(run=records[Run]):
        _copies(statement, [{"run_id": run.pk} for run in runs])
    since = [{"since": one["day"]} for one in each]
    _copies(records[ParameterValue], since)
    _copies(records[RulebookTerm], [one | {"rulebook": "se-2024"} for one in since])


def add_bids(scene, size):
    """Each is in a receipt of its own, in the auction that is cleared and the one that is open."""
    records = scene.records
    for bid in (scene.named["bids_withdraw"], records[Bid]):
        receipts = _copies(bid.submission, [{"version": s} for s in _numbered(size)])
        bids = _copies(bid, [{"submission_id": receipt.pk} for receipt in receipts])
    # The first receipt grows too.
    bids += _copies(records[Bid], [{}] * size)
    BidResult.objects.bulk_create(BidResult(bid=b, watts=1, earned_cents=1) for b in bids)
    records[Intervention].bids.add(*bids)
    for measure in _copies(records[Intervention], [{}] * size):
        measure.bids.add(records[Bid])
    award = Award.objects.filter(bid_id=records[Bid].pk).first()
    for record in (award, records[Purchase], records[Clearing], Notice.objects.last()):
        _copies(record, [{}] * size)


def add_auctions(scene, size):
    """Each is cleared, and its day has a rate."""
    first = Auction.objects.earliest("day").day
    each = [{"day": first - timedelta(days=number + 3)} for number in range(size)]
    _copies(scene.records[Auction], each)
    _copies(scene.records[ExchangeRate], each)


def add_invitations(scene, size):
    """Each is decided, and has a segment with a bid. The scene's own get more bids."""
    records, year = scene.records, Invitation.objects.earliest("month").month.year
    added = _copies(records[Invitation], [{"month": date(year - n - 1, 1, 1)} for n in range(size)])
    segments = _copies(records[Segment], [{"invitation_id": own.pk} for own in added])
    _copies(records[SegmentBid], [{"segment_id": segment.pk} for segment in segments])
    for bid in (records[SegmentBid], scene.named["segment_bids_steer"]):
        _copies(bid, [{}] * size)


def _with_hours(record, size, one_watt, **change):
    """Each copy has 1 W in the record's hours, so that most of the obligation is left."""
    added = _copies(type(record).objects.get(pk=record.pk), [change | {"reference": ""}] * size)
    for row in record.hours.all():
        watts = {name: 1 for name in one_watt if getattr(row, name)}
        _copies(row, [watts | {f"{record._meta.model_name}_id": copy.pk} for copy in added])
    return added


def add_transfers(scene, size):
    """In each state that brings a to-do or a case."""
    for transfer in scene.transfers:
        _with_hours(transfer, size, ("giver_w", "receiver_w"), is_broken=True)


def add_buybacks(scene, size):
    """Each awaits its replacement, and those of the third BSP are offered to the BSP."""
    own, *_others, thirds = scene.buybacks
    offer = scene.records[ReplacementOffer]
    _with_hours(own, size, ["watts"], is_broken=True)
    _copies(offer, [{"buyback_id": copy.pk} for copy in _with_hours(thirds, size, ["watts"])])
    _copies(offer, [{"buyback_id": own.pk, "party_id": thirds.party_id}] * size)
    _copies(scene.records[Purchase], [{"buyback_id": own.pk}] * size)


def add_reports(scene, size):
    for model in (Shortfall, Outage):
        _copies(scene.records[model], [{}] * size)


def add_fcr_providers(scene, size):
    """Each can take FCR over, owes some tomorrow without a plan, and is a BRP in the BSP's plan."""
    plan, serials = scene.records[Plan], _numbered(size)
    names = [{"name": f"Provider {s}", "likeness": f"provider{s}", "is_brp": True} for s in serials]
    added = _copies(scene.records[Party], names)
    each = [{"party_id": party.pk} for party in added]
    units = _copies(scene.resource, each)
    of_units = [{"resource_id": unit.pk, "party_id": unit.party_id} for unit in units]
    _copies(scene.resource.prequalifications.get(product=plan.product), of_units)
    held = [{"resource_id": unit.pk, "bsp_id": unit.party_id} for unit in units]
    _copies(scene.resource.tenures.get(), held)
    award = Award.objects.filter(party=plan.party, product=plan.product).first()
    ahead = days(1) - award.day
    tomorrow = {"day": days(1), "start": award.start + ahead, "end": award.end + ahead}
    _copies(award, [one | tomorrow for one in each])
    _copies(plan, [{"brp_id": party.pk} for party in added])
