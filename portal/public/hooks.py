from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.registry import CAPACITY, NavigationItem
from portal.public.opendata import hooks as _opendata  # noqa: F401

_REFERENCE = _("Reference")

registry.navigation += [
    NavigationItem(CAPACITY, 8, _("Published results"), "public:results", "chart-bar", None),
    NavigationItem(_REFERENCE, 90, _("Rules"), "public:rules", "scale", None),
    NavigationItem(_REFERENCE, 92, _("API documentation"), "api:docs", "code", None),
]
