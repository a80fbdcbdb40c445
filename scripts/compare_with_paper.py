from jlsgev.paper.comparison.compare import compare_with_paper
from jlsgev.workflow.entry import run

run(compare_with_paper)
