import pytest
from django.urls import reverse

from portal.core.models import AuditEntry
from portal.core.refusals import Refused
from portal.parties.commands import AGREEMENTS, BANK_ACCOUNTS, DELEGATIONS, MEMBERSHIPS, PARTIES
from portal.parties.mail import mail_notifications
from portal.parties.models import Party, User
from portal.parties.operations import change_roles, register_party, sign_up_company
from portal.sandbox import papers
from tests.entry import TODAY
from tests.market import NOW, Market
from tests.portal.parties.people import both_ways, browser_of, through_api, through_page, told

DETAILS = papers.details("SE", 7)
NUMBERS = {k: DETAILS[k] for k in ("country", "company_number", "vat_number", "market_code")}
CONTACT = {k: v for k, v in DETAILS.items() if k.startswith(("address", "contact", "invoice"))}


def sign_up(market, name):
    user = User.objects.for_email("founder@x.example")
    return sign_up_company(user=user, tso_id=market.tso.pk, name=name, now=NOW)


@pytest.mark.parametrize("name", ["växjö  EL", "Va\u0308xjo\u0308 El", " ", "x" * 201, "a\0b"])
def test_a_name_that_is_taken_or_unusable_is_refused(sweden, name):
    sweden.party("Växjö El")
    with pytest.raises(Refused) as refusal:
        register_party(actor=sweden.staff, name=name, roles=["brp"], now=NOW)
    assert refusal.value.field == "name"


def test_two_tsos_may_each_have_a_party_of_a_name(sweden):
    assert sweden.party("Alpha") != Market("no-2026").party("Alpha")


@pytest.mark.parametrize("roles", [[], ["staff"], ["brp", "staff"]])
def test_a_party_is_a_bsp_or_brp_and_never_staff(sweden, roles):
    with pytest.raises(Refused):
        change_roles(actor=sweden.staff, party_id=sweden.party("Alpha").pk, roles=roles, now=NOW)


@both_ways
def test_staff_register_a_party_and_keep_its_roles_and_numbers(sweden, do):
    staff = sweden.membership()
    assert not do(staff, PARTIES, "new", name="Gamma", roles=["brp"])
    party = Party.objects.get(name="Gamma")
    assert not do(staff, PARTIES, "roles", party, roles=["bsp"])
    assert not do(staff, PARTIES, "identity", party, **NUMBERS)
    assert Party.objects.filter(is_bsp=True, is_brp=False, **NUMBERS).get() == party


@both_ways
def test_a_number_is_well_formed_and_one_companys(sweden, do):
    staff, alpha, beta = sweden.membership(), sweden.party("Alpha"), sweden.party("Beta")
    assert not do(staff, PARTIES, "identity", alpha, **NUMBERS)
    assert "belongs to Alpha" in do(staff, PARTIES, "identity", beta, **NUMBERS)["company_number"]
    assert [*do(staff, PARTIES, "identity", beta, country="SE", vat_number="SE1")] == ["vat_number"]
    assert Party.objects.get(pk=beta.pk).country == ""


@both_ways
def test_a_company_keeps_its_contact_details_and_the_history_shows_the_change(sweden, do):
    assert not do(sweden.membership("Alpha"), PARTIES, "contact", sweden.party("Alpha"), **CONTACT)
    changes = AuditEntry.objects.get(action="party.details_changed").changes
    assert {"what": "Contact", "before": "", "after": "Market desk"} in changes
    assert Party.objects.filter(**CONTACT).get().name == "Alpha"


@both_ways
def test_a_company_renames_itself_until_the_tso_has_checked_it(sweden, do):
    founder, staff = sign_up(sweden, "Nwe Power"), sweden.membership()
    assert not do(founder, PARTIES, "rename", founder.party, name="New Power")
    do(staff, PARTIES, "identity", founder.party, **NUMBERS)
    assert "has checked" in do(founder, PARTIES, "rename", founder.party, name="Other")["name"]
    page = browser_of(founder).get(reverse("parties:company"))
    assert PARTIES.url("rename", founder.party) not in page.text
    assert not do(staff, PARTIES, "rename", founder.party, name="NEW Power")
    do(staff, PARTIES, "roles", founder.party, roles=["bsp"])
    assert "keeps its name" in do(staff, PARTIES, "rename", founder.party, name="Other")["name"]
    assert Party.objects.get().name == "NEW Power"


def test_a_user_signs_up_ten_companies_that_are_not_admitted_and_no_more(sweden):
    first, *_others = [sign_up(sweden, f"Company {number}") for number in range(10)]
    with pytest.raises(Refused, match="10 companies"):
        sign_up(sweden, "One more")
    change_roles(actor=sweden.staff, party_id=first.party_id, roles=["brp"], now=NOW)
    assert sign_up(sweden, "One more").party.roles_label == "Applicant"


def test_the_directory_leaves_out_who_has_merely_signed_up(sweden):
    sign_up(sweden, "Secret Plans")
    listed = sweden.api("Alpha").get("/api/v1/directory/").json()["results"]
    assert [party["name"] for party in listed] == ["Alpha"]


@pytest.mark.parametrize("name", ["=1+1", "<b>x", "%s %(x)s {0}"])
def test_a_companys_name_stays_text(sweden, name, mailoutbox, committing):
    user, party, staff = sweden.membership(name), sweden.party(name), sweden.membership()
    period = {"first_day": TODAY, "last_day": TODAY}
    provider = sweden.membership("Alpha")
    delegation = {"provider_id": provider.party_id, "rights": ["view"], **period}
    with committing():
        through_api(staff, MEMBERSHIPS, "new", party, email="b@x.example", rights=["view"])
    through_api(staff, AGREEMENTS, "new", party, role="brp", first_day=TODAY, reference=name)
    through_api(user, AGREEMENTS, "leave", party.agreements.get(), last_day=TODAY, reason=name)
    through_api(user, DELEGATIONS, "new", **delegation)
    through_api(user, BANK_ACCOUNTS, "new", **papers.account("SE", 1))
    assert name in through_page(staff, PARTIES, "new", name=name, roles=["brp"])["name"]
    mail_notifications(NOW)
    assert [name in text for text in told(sweden, name)] == [True] * 5
    assert all(name in message.body for message in mailoutbox)

    shown, browser = name.replace("<b>", "&lt;b&gt;"), sweden.browser()
    lists = ["parties", "memberships", "agreements", "delegations", "bank-accounts", "history"]
    pages = [browser.get(f"/{path}/").text for path in [*lists, f"parties/{party.pk}"]]
    pages.append(browser_of(provider).get("/").text)
    assert all(shown in page and "<b>x" not in page for page in pages)
    exported = browser.get("/parties/?download=csv").content.decode()
    assert (f"'{name}" if name.startswith("=") else name) in exported
