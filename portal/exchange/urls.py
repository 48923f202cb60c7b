from portal.exchange.intake import urls as intake
from portal.exchange.outbox import urls as outbox

app_name = "exchange"
urlpatterns = [
    *intake.urlpatterns,
    *outbox.urlpatterns,
]
