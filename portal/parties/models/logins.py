"""A login, which is an e-mail address."""

from typing import ClassVar

from allauth.account.models import EmailAddress
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models


class UserManager(BaseUserManager["User"]):
    def for_email(self, email: str) -> "User":
        """Return the address's user; a new one has no password until it chooses one."""
        unusable = User()
        unusable.set_unusable_password()
        user = self.get_or_create(email=email.lower(), defaults={"password": unusable.password})[0]
        if not EmailAddress.objects.filter(user=user, verified=True).exists():
            # Whoever signed up with the address never proved it, and must not inherit its access.
            # Now the only way in is a link that is mailed to it, which is that proof.
            user.set_unusable_password()
            user.save(update_fields=["password"])
            confirm_address(user)
        return user


class User(AbstractBaseUser):
    """A login. What it may do comes from its memberships."""

    email = models.EmailField(unique=True)
    is_active = models.BooleanField(default=True)

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"


class MutedTopic(models.Model):
    """Notifications that a user does not want by mail, from any of their companies."""

    user = models.ForeignKey(User, models.CASCADE, related_name="muted_topics")
    topic = models.CharField(max_length=20)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "topic"], name="topic_muted_once")]

    def __str__(self) -> str:
        return self.topic


def confirm_address(user: User) -> None:
    EmailAddress.objects.update_or_create(
        user=user, email=user.email, defaults={"verified": True, "primary": True}
    )
