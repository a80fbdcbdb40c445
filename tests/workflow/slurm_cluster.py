"""A private one-node SLURM cluster on the loopback interface."""

import contextlib
import getpass
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

SEARCH_PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
PROGRAMS = ("mungekey", "munged", "slurmctld", "slurmd", "sbatch", "srun")
# The node claims more than the machine may have, so that a group of jobs is not refused.
CONFIGURATION = """
ClusterName=jlsgev
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
EnforcePartLimits=ALL
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=study Nodes=localhost
"""


def why_unavailable():
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=SEARCH_PATH)]:
        return f"SLURM is not installed (no {missing[0]}); on Debian: apt-get install slurm-wlm munge"
    return "" if os.geteuid() == 0 else "starting a SLURM node needs root"


class Cluster:
    def __init__(self, home):
        self.environment = {name: value for name, value in os.environ.items() if "SLURM" not in name}
        self.environment |= {"SLURM_CONF": f"{home}/slurm.conf", "PATH": f"{home}/bin:{SEARCH_PATH}"}

    def __call__(self, *command):
        return subprocess.run(command, env=self.environment, capture_output=True, text=True).stdout

    def jobs(self, *fields, states="all"):
        listing = self("squeue", "--noheader", f"--states={states}", "--format=" + "|".join(fields))
        return [line.split("|") for line in listing.splitlines()]


@contextlib.contextmanager
def running_cluster():
    with contextlib.ExitStack() as stack:
        # Not pytest's folder: munge wants a short path that everybody may enter.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        _lay_out(home)
        cluster = Cluster(home)
        log = stack.enter_context((home / "daemons.log").open("w"))

        def start(*command):
            daemon = subprocess.Popen(command, env=cluster.environment, stdout=log, stderr=log)
            stack.callback(daemon.wait)
            stack.callback(daemon.terminate)

        def wait_until(condition):
            deadline = time.monotonic() + 60
            while not condition():
                assert time.monotonic() < deadline, (home / "daemons.log").read_text()
                time.sleep(0.2)

        cluster("mungekey", "--create", f"--keyfile={home}/munge.key")
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        wait_until((home / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_until(lambda: cluster("sinfo", "--noheader", "--format=%T").strip() == "idle")
        try:
            yield cluster
        finally:
            cluster("scancel", "--partition=study")
            wait_until(lambda: not cluster.jobs("%i", states="running,completing"))


def _lay_out(home):
    home.chmod(0o755)
    for name in ("state", "spool", "bin"):
        (home / name).mkdir()
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
        ports = [one.getsockname()[1], two.getsockname()[1]]
    (home / "slurm.conf").write_text(CONFIGURATION.format(home=home, ports=ports, user=getpass.getuser()))
    # Inside a job, Snakemake clears SLURM's variables, and a client without SLURM_CONF would ask DNS instead.
    for name in ("srun", "scontrol", "sinfo", "squeue", "sacct", "sacctmgr", "sshare", "scancel"):
        if real := shutil.which(name, path=SEARCH_PATH):
            configuration = shlex.quote(str(home / "slurm.conf"))
            (home / "bin" / name).write_text(f'#!/bin/sh\nSLURM_CONF={configuration} exec {real} "$@"\n')
            (home / "bin" / name).chmod(0o755)
