"""Measure and limit what this process and its children use."""

import math
import resource
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

POLL_SECONDS = 0.1


@dataclass
class Usage:
    cpu_seconds: float = 0
    wall_seconds: float = 0
    peak_mb: float = 0
    stopped: bool = False  # whether a child reached its limit


@contextmanager
def measured(child_seconds: float = math.inf) -> Iterator[Usage]:
    """Filled in when the block ends. The peak is of the resident memory of all the processes together.

    It is polled, because a child's own maximum in `getrusage` starts from its parent's. A child is stopped
    once it has had `child_seconds` of CPU time, which is fair however busy the machine is.
    """
    usage, done, polling_seconds = Usage(), threading.Event(), []

    def poll() -> None:
        while True:
            _look(usage, child_seconds)
            if done.wait(POLL_SECONDS):
                break
        polling_seconds.append(time.thread_time())

    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak of making the data
    poller = threading.Thread(target=poll)
    cpu, wall = _cpu_seconds(), time.perf_counter()
    poller.start()
    try:
        yield usage
    finally:
        done.set()
        poller.join()
        usage.cpu_seconds = _cpu_seconds() - cpu - sum(polling_seconds)
        usage.wall_seconds = time.perf_counter() - wall
        usage.peak_mb = max(usage.peak_mb, _process_peak_mb())


def children_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return children.ru_utime + children.ru_stime


def _cpu_seconds() -> float:
    return time.process_time() + children_seconds()


def _look(usage: Usage, child_seconds: float) -> None:
    process = psutil.Process()
    resident = process.memory_info().rss
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            if child.cmdline() != process.cmdline():  # until it has started its program, it shares our memory
                resident += child.memory_info().rss
            if sum(child.cpu_times()[:2]) >= child_seconds:
                usage.stopped = True
                child.terminate()
    usage.peak_mb = max(usage.peak_mb, resident / 1e6)


def _process_peak_mb() -> float:
    """Linux keeps the exact peak of one process, which polling can miss."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return 0
