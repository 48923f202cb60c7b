"""What staff find, once the party has been heard (SAN-1)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.breaches.models import Breach
from portal.breaches.notices import by_staff, tell, terms_of, undecided
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import deadline_label
from portal.core.refusals import Refused
from settlement.disputes.sanctions import ADVERSE, Finding
from settlement.disputes.terms import DisputeTerms


def claims_excuse(breach: Breach, terms: DisputeTerms) -> bool:
    return terms.force_majeure_excuses and breach.force_majeure_began_on is not None


def _objection(breach: Breach, finding: Finding, terms: DisputeTerms, now: datetime) -> str:
    """Say why the finding is not open to staff, if it is not."""
    if finding is Finding.EXCUSED and not terms.force_majeure_excuses:
        return _("These terms do not excuse force majeure. Weigh it in another finding.")
    if finding is Finding.EXCUSED and not claims_excuse(breach, terms):
        return _("Force majeure excuses only once the party has reported it.")
    if finding is Finding.REPEATED and not breach.is_repeated():
        return _("No earlier breach is on record in this role. Find it minor or material.")
    is_at_once = terms.acts_at_once and finding in terms.sanctioned
    if finding in ADVERSE and not breach.is_heard(now) and not is_at_once:
        message = _("The party is heard first. Wait for its answer, or until %(time)s.")
        return message % {"time": deadline_label(breach.answer_by)}
    return ""


@by_staff
def decide_breach(
    *, actor: Actor, breach_id: int, finding: str, unexcused: str = "", reason: str, now: datetime
) -> Breach:
    breach, found = undecided(actor, breach_id), Finding(finding)
    terms = terms_of(breach)
    if why := _objection(breach, found, terms, now):
        raise Refused("SAN-1", why, field="finding")
    if found in ADVERSE and claims_excuse(breach, terms):
        if not unexcused:
            message = _("The party has reported force majeure. Say why that does not excuse it.")
            raise Refused("SAN-1", message, field="unexcused")
        breach.unexcused = Breach.Unexcused(unexcused)
    breach.state, breach.decided_at = Breach.State.DECIDED, now
    breach.finding, breach.reason = found.value, reason
    breach.save()
    summary = _("%(breach)s. The TSO finds: %(finding)s")
    summary %= {"breach": breach, "finding": breach.get_finding_display()}
    tell("decided", audit.with_reason(summary, reason), breach, actor, now)
    return breach
