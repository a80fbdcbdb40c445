from jlsgev.workflow.application.read import read_records
from jlsgev.workflow.entry import run

run(read_records)
