from django.utils.translation import gettext_lazy as _

from portal.core import registry

registry.navigation.append(
    registry.NavigationItem(
        _("Reference"), 88, _("Open data"), "public:open_data", "chart-line", None
    )
)
