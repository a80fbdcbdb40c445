from jlsgev.workflow.entry import run
from jlsgev.workflow.simulation.fit import fit_simulation

run(fit_simulation)
