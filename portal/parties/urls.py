from django.urls import path

from portal.parties import token_views, views

app_name = "parties"
urlpatterns = [
    path("parties/", views.party_list, name="parties"),
    path("parties/new/", views.register_party, name="register_party"),
    path("parties/<id:pk>/", views.party_detail, name="party"),
    path("parties/<id:pk>/roles/", views.change_roles, name="change_roles"),
    path("memberships/<id:pk>/end/", views.remove_user, name="remove_user"),
    path("memberships/<id:pk>/use/", views.switch_membership, name="switch_membership"),
    path("tokens/", token_views.token_list, name="tokens"),
    path("tokens/<id:pk>/revoke/", token_views.revoke_token, name="revoke_token"),
]
