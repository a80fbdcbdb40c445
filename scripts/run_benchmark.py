from jlsgev.benchmark.run import run_benchmark
from jlsgev.workflow.entry import run

run(run_benchmark)
