from jlsgev.paper.tables.simulation import tabulate_simulation
from jlsgev.workflow.entry import run

run(tabulate_simulation)
