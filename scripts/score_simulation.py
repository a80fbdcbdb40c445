from jlsgev.workflow.entry import run
from jlsgev.workflow.simulation.score import score_simulation

run(score_simulation)
