from django.urls import path

from portal.activation.grid.views import energy_grid

urlpatterns = [path("energy-grid/", energy_grid, name="energy_grid")]
