from collections.abc import Iterator
from contextlib import contextmanager

from django.utils.functional import Promise
from django.utils.translation import gettext as _

from settlement.faults import BadInput

_FAULTS_IN_A_MESSAGE = 10


class Refused(Exception):
    """An operation's no. The message says what would be accepted.

    `rule` is the key of the market rule, or empty where no rule is behind it. `field` names the
    operation's argument at fault, which is also its name in forms and in the API.
    """

    def __init__(self, rule: str, message: str | Promise, *, field: str = "") -> None:
        self.rule = rule
        self.message = str(message)
        self.field = field
        self.details: list[dict[str, str]] = []
        """Where there are several faults: each one's `field`, `detail` and `rule`."""
        super().__init__(f"{self.message} ({rule})" if rule else self.message)


class Conflict(Refused):
    """The record is no longer as the actor saw it."""

    def __init__(self, message: str | Promise) -> None:
        super().__init__("", message)


@contextmanager
def refusing_bad_input(field: str) -> Iterator[None]:
    """Turn the faults of a file into a refusal at the field that it came in."""
    try:
        yield
    except BadInput as error:
        lines = [str(fault) for fault in error.faults[:_FAULTS_IN_A_MESSAGE]]
        if more := len(error.faults) + error.unlisted - len(lines):
            lines.append(_("… and %(count)d more.") % {"count": more})
        refusal = Refused("", " ".join(lines), field=field)
        refusal.details = [{"field": field, "detail": str(f), "rule": f.rule} for f in error.faults]
        raise refusal from error
