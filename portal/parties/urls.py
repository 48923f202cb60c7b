from django.urls import path

from portal.core.commands.pages import command_routes
from portal.parties import commands, mail_views, token_views, views

app_name = "parties"
urlpatterns = [
    path("parties/", views.party_list, name="parties"),
    path("parties/<id:pk>/", views.party_detail, name="party"),
    path("company/", views.company, name="company"),
    path("standing/", views.standing, name="standing"),
    path("memberships/", views.member_list, name="memberships"),
    path("staff/", views.staff_list, name="staff"),
    path("delegations/", views.delegation_list, name="delegations"),
    path("bank-accounts/", views.bank_account_list, name="bank_accounts"),
    path("agreements/", views.agreement_list, name="agreements"),
    path("seats/memberships/<id:pk>/", views.switch_seat, name="switch_membership"),
    path("seats/delegations/<id:pk>/", views.switch_seat, name="use_delegation"),
    path("mail-choices/", mail_views.mail_choices, name="mail_choices"),
    path("tokens/", token_views.token_list, name="tokens"),
    path("tokens/<id:pk>/revoke/", token_views.revoke_token, name="revoke_token"),
    *command_routes(
        commands.PARTIES,
        commands.MEMBERSHIPS,
        commands.STAFF_MEMBERS,
        commands.DELEGATIONS,
        commands.BANK_ACCOUNTS,
        commands.AGREEMENTS,
    ),
]
