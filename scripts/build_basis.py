from jlsgev.workflow.entry import run
from jlsgev.workflow.simulation.basis import build_basis

run(build_basis)
