from jlsgev.paper.comparison.resampling import resample_application
from jlsgev.workflow.entry import run

run(resample_application)
