from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import open_page
from portal.core.refusals import Refused
from portal.sandbox import tour
from portal.sandbox.models import Sandbox
from portal.sandbox.views import sign_in_as

SESSION_KEY = "tour_stop"


def _go(request: HttpRequest, asked: str) -> str:
    """Return where to send the visitor."""
    if asked == "end":
        request.session.pop(SESSION_KEY, None)
        messages.success(
            request, _("The tour has ended. Go on by yourself, or visit a stop again.")
        )
        return request.path
    number = next((number for number in tour.STOPS if str(number) == asked), None)
    if number is None:
        raise Refused("", _("Choose a stop from 1 to %(last)d.") % {"last": len(tour.STOPS)})
    stop, now = tour.STOPS[number], clock.now()
    membership = tour.login_for(stop, now)
    sign_in_as(request, membership)
    request.session[SESSION_KEY] = number
    if (url := tour.page_of(stop, membership.actor("Demo"), now)) is None:
        gone = _("This stop's example has been dealt with, or its time has passed.")
        messages.info(request, f"{gone} {_('Staff can reset the demo to bring it back.')}")
    return url or stop.route


@open_page
def stops(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        try:
            return redirect(_go(request, request.POST.get("stop", "")))
        except Refused as refusal:
            messages.error(request, str(refusal))
            return redirect(request.path)
    numbers = {stop: number for number, stop in tour.STOPS.items()}
    context = {
        "parts": [(part, [(numbers[s], s) for s in own]) for part, own in tour.PARTS.items()],
        "why_closed": tour.why_closed(),
        "sandbox": Sandbox.objects.first(),
    }
    return render(request, "sandbox/tour.html", context)
