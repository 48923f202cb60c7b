from celery import shared_task

from portal.sandbox import operations
from portal.sandbox.models import Sandbox


@shared_task(name=Sandbox.task_name)
def work(sandbox_id: int) -> None:
    operations.work(sandbox_id)
