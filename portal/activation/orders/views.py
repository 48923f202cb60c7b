from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.activation.models.orders import Order
from portal.activation.orders.words import order_label
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.declaring import Commands, Subject
from portal.core.pages import record_page


@page_for(STAFF_AND_BSPS)
def order_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    order = get_object_or_404(Order.objects.visible_to(actor), pk=pk)
    commands = Commands("activation:orders", Subject(Order, "order_id"))
    facts = [(_("BSP"), order.party)]
    return record_page(request, actor, order, commands, facts=facts, lead=order_label(order))
