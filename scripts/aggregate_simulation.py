from jlsgev.workflow.entry import run
from jlsgev.workflow.simulation.aggregate import aggregate_simulation

run(aggregate_simulation)
