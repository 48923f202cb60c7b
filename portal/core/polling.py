"""Pages that follow a worker's progress."""

from typing import Protocol

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh


class Working(Protocol):
    @property
    def is_working(self) -> bool: ...


def progress_fragment(request: HttpRequest, job: Working) -> HttpResponse | None:
    """Answer the progress bar's own request: a new bar, or the whole page once the work ends."""
    if not getattr(request, "htmx", False):
        return None
    if job.is_working:
        return render(request, "components/progress.html", {"job": job})
    return HttpResponseClientRefresh()
