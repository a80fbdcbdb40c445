from jlsgev.workflow.application.score import score_application
from jlsgev.workflow.entry import run

run(score_application)
