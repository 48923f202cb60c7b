"""The part of a large structure that a page shows. The API gives all of it."""

from django import forms
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal.resources.layouts import Layer

_SHOWN_OF_A_LAYER = 200


def sought(request: HttpRequest) -> str:
    return request.GET.get("find", "").strip()


def add_search(form: forms.Form, text: str, *trees: list[Layer]) -> forms.Form:
    """Only a structure that does not fit on its page needs one."""
    if text or any(_count(layer) > _SHOWN_OF_A_LAYER for tree in trees for layer in tree):
        form.fields["find"] = forms.CharField(label=_("Resource or group"), required=False)
    return form


def _count(layer: Layer) -> int:
    return len(layer.unplaced) + sum(len(branch.members) for branch in layer.branches)


def _narrowed(layer: Layer, text: str) -> Layer:
    found = [(0, member) for member in layer.unplaced if text in member.name.casefold()]
    found += [
        (1 if member.id in branch.arrived else 2 if branch.breaches else 3, member)
        for branch in layer.branches
        for member in branch.members
        if text in member.name.casefold() or text in branch.node.name.casefold()
    ]
    # What needs attention comes before what has not changed.
    found.sort(key=lambda ranked: ranked[0])
    ids = {member.id for _rank, member in found[:_SHOWN_OF_A_LAYER]}
    if len(ids) == _count(layer):
        return layer
    title = _("%(layer)s: %(shown)d of %(count)d resources")
    return layer._replace(
        title=title % {"layer": layer.title, "shown": len(ids), "count": _count(layer)},
        branches=[
            branch._replace(members=members)
            for branch in layer.branches
            if (members := [member for member in branch.members if member.id in ids])
        ],
        unplaced=[member for member in layer.unplaced if member.id in ids],
    )


def shown(tree: list[Layer], text: str) -> list[Layer]:
    return [_narrowed(layer, text.casefold()) for layer in tree]
