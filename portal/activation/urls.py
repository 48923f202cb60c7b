from portal.activation.bids import urls as bids
from portal.activation.cover import urls as cover
from portal.activation.deliveries import urls as deliveries
from portal.activation.grid import urls as grid
from portal.activation.heartbeats import urls as heartbeats
from portal.activation.mari import urls as mari
from portal.activation.orders import urls as orders
from portal.activation.selecting import urls as selecting

app_name = "activation"
urlpatterns = [
    *bids.urlpatterns,
    *grid.urlpatterns,
    *cover.urlpatterns,
    *selecting.urlpatterns,
    *orders.urlpatterns,
    *heartbeats.urlpatterns,
    *deliveries.urlpatterns,
    *mari.urlpatterns,
]
