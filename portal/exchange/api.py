from portal.exchange.intake import api as intake
from portal.exchange.outbox import api as outbox

urlpatterns = [
    *intake.urlpatterns,
    *outbox.urlpatterns,
]
