"""Filters and tags that every template has."""

import re
from datetime import date
from functools import cache

from django import template
from django.templatetags.static import static
from django.utils.html import format_html

from portal.core import formatting
from portal.core.tables import badge

register = template.Library()
register.filter("money", formatting.money)
register.filter("grouped", lambda figure: formatting.grouped(str(figure)))
register.filter("day", formatting.day_label)
register.filter("short_day", formatting.date_label)
register.filter("megawatts", formatting.megawatts)
register.filter("moment", formatting.moment_label)
register.filter("deadline", formatting.deadline_label)
register.filter("iso_day", lambda text: formatting.day_label(date.fromisoformat(text)))
register.filter("telephone", lambda number: "tel:" + re.sub(r"\(0\)|[^\d+]", "", number))
register.simple_tag(badge)


@register.simple_tag
@cache
def icon(name: str) -> str:
    sprite = static("vendor/tabler-icons/sprite.svg")
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', sprite, name
    )
