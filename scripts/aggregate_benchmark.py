from jlsgev.benchmark.table import aggregate_benchmark
from jlsgev.workflow.entry import run

run(aggregate_benchmark)
