from jlsgev.paper.figures.surfaces import plot_surfaces
from jlsgev.workflow.entry import run

run(plot_surfaces)
