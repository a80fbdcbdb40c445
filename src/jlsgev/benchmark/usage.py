"""Measure and limit what this process and its children use."""

import resource
import signal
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


@contextmanager
def measured() -> Iterator[Usage]:
    """Filled in when the block ends. The peak is of the resident memory of all the processes together.

    It is polled, because a child's own maximum in `getrusage` starts from its parent's.
    """
    usage, done, polling_seconds = Usage(), threading.Event(), []

    def poll() -> None:
        while True:
            usage.peak_mb = max(usage.peak_mb, _resident_mb())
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
        usage.peak_mb = max(usage.peak_mb, _own_peak_mb())


@contextmanager
def children_limited_to(seconds: int) -> Iterator[None]:
    """Each process started in the block is stopped after so much CPU time, however busy the machine is."""
    limits = {resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
    before = {kind: resource.getrlimit(kind) for kind in limits}
    # The limit binds this process too. A handler spares it, and children do not inherit one.
    handler = signal.signal(signal.SIGXCPU, lambda number, frame: None)
    try:
        for kind, limit in limits.items():
            resource.setrlimit(kind, (limit, before[kind][1]))
        yield
    finally:
        for kind, earlier in before.items():
            resource.setrlimit(kind, earlier)
        signal.signal(signal.SIGXCPU, handler)


def children_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return children.ru_utime + children.ru_stime


def _cpu_seconds() -> float:
    return time.process_time() + children_seconds()


def _resident_mb() -> float:
    own = psutil.Process()
    total = own.memory_info().rss
    for child in own.children(recursive=True):
        with suppress(psutil.Error):
            if child.cmdline() != own.cmdline():  # until it has started its program, it shares our memory
                total += child.memory_info().rss
    return total / 1e6


def _own_peak_mb() -> float:
    """Linux keeps the exact peak of one process, which polling can miss."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return _resident_mb()
