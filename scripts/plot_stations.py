from jlsgev.paper.figures.maps import plot_stations
from jlsgev.workflow.entry import run

run(plot_stations)
