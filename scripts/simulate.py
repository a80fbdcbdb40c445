from jlsgev.workflow.entry import run
from jlsgev.workflow.simulation.simulate import simulate

run(simulate)
