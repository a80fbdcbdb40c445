from jlsgev.paper.tables.application import tabulate_application
from jlsgev.workflow.entry import run

run(tabulate_application)
