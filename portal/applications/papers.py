"""The decision on an application, and the agreement that an approval offers."""

from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.applications.dossier import Dossier
from portal.applications.models import Application
from portal.core.access import Actor, Role
from portal.core.attachments import Document
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.letters import letter
from portal.markets.calendar import Calendar

PURPOSES = ("decision", "agreement")


def of_decision(application: Application, actor: Actor, now: datetime) -> dict[str, Document]:
    """Return the papers by their purpose."""
    tso, answers, day = application.tso, application.answers, day_of(now)
    rulebook = Calendar(tso.pk).nearest_rulebook(day)
    terms = rulebook.entry.roles[application.role]
    company = [
        (_("Company"), application.party.name),
        (_("Company number"), answers.get("company_number", "")),
        (_("EIC or GS1 code"), answers.get("market_code", "")),
        (_("Address"), answers.get("address", "")),
    ]

    def paper(name: str, title: str, facts: list[tuple[str, str]], text: str) -> Document:
        reference = _("Application %(id)d") % {"id": application.pk}
        pdf = letter(
            title=title, sender=tso.name, reference=reference, facts=facts, text=text, now=now
        )
        return Document(f"{name}-{application.pk}.pdf", pdf, day)

    is_approved = application.state == Application.State.APPROVED
    names = {
        "tso": tso.name,
        "party": application.party.name,
        "role": str(Role(application.role).label).lower(),
    }
    if is_approved:
        outcome = _("%(tso)s approves %(party)s as a %(role)s.")
        following = _(
            "Accept the agreement in the portal. The page “Standing” then lists what remains "
            "before you may bid or trade."
        )
    else:
        outcome = _("%(tso)s rejects the application of %(party)s to become a %(role)s.")
        following = _("You can correct the application in the portal and send it again.")
    lacking = [f"{entry.item.label}: {entry.note}" for entry in Dossier(application, now).lacking]
    parts = [
        (_("Decision"), outcome % names),
        (_("Reason"), application.reason),
        (_("What is lacking"), "\n\n".join(lacking)),
        (_("What follows"), following),
    ]
    facts = [
        *company,
        (_("Received"), date_label(day_of(application.received_at or now))),
        (_("Decided"), f"{date_label(day)}, {actor.name}"),
        (_("Terms"), rulebook.articles[terms.items[0].rule]),
    ]
    text = "\n".join(f"# {heading}\n{body}" for heading, body in parts if body)
    title = _("Decision on a %(role)s application") % {"role": application.role.upper()}
    found = {"decision": paper("decision", title, facts, text)}
    if is_approved and (agreed := application.agreement_text):
        planned = date_label(max(day, date.fromisoformat(answers["first_day"])))
        facts = [
            (_("TSO"), "\n".join(filter(None, [tso.name, tso.address, tso.vat_number]))),
            *company,
            (_("In force"), _("From %(day)s, or from acceptance if later") % {"day": planned}),
            (_("Text"), str(agreed)),
        ]
        found["agreement"] = paper("agreement", terms.agreement, facts, agreed.text)
    return found
