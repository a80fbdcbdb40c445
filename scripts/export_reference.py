from jlsgev.paper.reference import export_reference
from jlsgev.workflow.entry import run

run(export_reference)
