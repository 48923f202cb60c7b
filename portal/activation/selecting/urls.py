from django.urls import path

from portal.activation.selecting.commands import SELECTIONS
from portal.activation.selecting.views import needs, selections
from portal.core.commands.pages import command_routes

urlpatterns = [
    path("needs/", needs.choose_day, name="needs"),
    path("needs/new/", needs.new_need, name="needs_new"),
    path("needs/<day:day>/", needs.day_needs, name="day_needs"),
    path("selections/", selections.selection_list, name="selections"),
    path("selections/<id:pk>/", selections.selection_detail, name="selection"),
    *(
        path(
            f"selections/<id:pk>/{name}.zip",
            selections.selection_file,
            {"name": name},
            name=f"selection_{name}",
        )
        for name in ("folder", "result")
    ),
    path("energy-bids/<id:pk>/outcome/", selections.bid_outcome, name="energy_bid_outcome"),
    *command_routes(SELECTIONS),
]
