from django.utils.functional import Promise


class Refused(Exception):
    """An operation's no. The message says what would be accepted.

    `rule` is the key of the market rule, or empty where no rule is behind it. `field` names the
    operation's argument at fault, which is also its name in forms and in the API.
    """

    def __init__(self, rule: str, message: str | Promise, *, field: str = "") -> None:
        self.rule = rule
        self.message = str(message)
        self.field = field
        super().__init__(f"{self.message} ({rule})" if rule else self.message)


class Conflict(Refused):
    """The record is no longer as the actor saw it."""

    def __init__(self, message: str | Promise) -> None:
        super().__init__("", message)
