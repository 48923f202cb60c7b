from celery import shared_task

from portal.runs import execution
from portal.runs.models import Run


@shared_task(name=Run.task_name)
def execute_run(run_id: int) -> None:
    execution.execute_run(run_id)
