from jlsgev.paper.figures.maps import plot_irma
from jlsgev.workflow.entry import run

run(plot_irma)
