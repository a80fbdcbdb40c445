from jlsgev.paper.figures.maps import plot_levels
from jlsgev.workflow.entry import run

run(plot_levels)
