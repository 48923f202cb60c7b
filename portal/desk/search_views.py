from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.core.access import EVERYONE, Actor, page_for
from portal.desk.search import KINDS, LONGEST_TEXT, find, kinds_for

_SHOWN_OF_EACH, _SHOWN_OF_ONE = 8, 50


class SearchForm(forms.Form):
    q = forms.CharField(required=False, max_length=LONGEST_TEXT)


@page_for(EVERYONE)
def search(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = SearchForm(request.GET)
    text = form.cleaned_data["q"] if form.is_valid() else ""
    only = request.GET["kind"] if request.GET.get("kind") in KINDS else ""
    groups = []
    for kind, records in find(actor, text, only):
        pages = Paginator(records, _SHOWN_OF_ONE if only else _SHOWN_OF_EACH)
        page = pages.get_page(request.GET.get("page") if only else 1)
        if hits := [kind.hit(record) for record in page]:
            groups.append((kind, page, hits))
    context = {"form": form, "text": text, "only": only, "groups": groups}
    return render(request, "desk/search.html", context | {"kinds": kinds_for(actor)})
