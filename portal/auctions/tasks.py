from celery import shared_task

from portal.auctions import clearing
from portal.auctions.models import Clearing


@shared_task(name=Clearing.task_name)
def execute_clearing(clearing_id: int) -> None:
    clearing.execute_clearing(clearing_id)
