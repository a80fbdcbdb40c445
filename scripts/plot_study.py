from jlsgev.paper.figures.study import plot_study
from jlsgev.workflow.entry import run

run(plot_study)
