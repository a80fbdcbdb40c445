from jlsgev.workflow.application.aggregate import aggregate_application
from jlsgev.workflow.entry import run

run(aggregate_application)
