from jlsgev.workflow.application.fit import fit_application
from jlsgev.workflow.entry import run

run(fit_application)
