from portal.activation.bids import api as bids
from portal.activation.cover import api as cover
from portal.activation.deliveries import api as deliveries
from portal.activation.heartbeats import api as heartbeats
from portal.activation.mari import api as mari
from portal.activation.orders import api as orders
from portal.activation.selecting import api as selecting

urlpatterns = [
    *bids.urlpatterns,
    *cover.urlpatterns,
    *selecting.urlpatterns,
    *orders.urlpatterns,
    *heartbeats.urlpatterns,
    *deliveries.urlpatterns,
    *mari.urlpatterns,
]
