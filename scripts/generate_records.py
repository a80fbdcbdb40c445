from pathlib import Path

from jlsgev.stations.synthetic import write_network
from jlsgev.workflow.entry import run


def generate_records(seed: int, records: Path) -> None:
    write_network(records, seed)


run(generate_records)
