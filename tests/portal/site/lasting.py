"""Data that is built once for a whole module of tests."""

from contextlib import contextmanager

from django.db import transaction


@contextmanager
def rolled_back():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@contextmanager
def lasting_data(django_db_blocker):
    """Each test's own transaction nests in this one, so what a test changes is still undone."""
    with django_db_blocker.unblock(), rolled_back():
        yield
