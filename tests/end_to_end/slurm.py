"""A real Slurm for one test: a controller and a few nodes, each with a network of its own.

Call `start_slurm` inside `on_new_host`. The daemons then reach no other machine, change no file
outside their folder, and end with the test.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.end_to_end.namespaces import ip
from tests.running import wait_until

needs_slurm = pytest.mark.skipif(
    not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged", "openssl"))),
    reason="needs Debian's slurm-wlm, munge and openssl",
)

# Without cgroups or a task plugin, this Slurm neither pins a job nor finds its daemons.
_CONFIGURATION = """
ClusterName=swipt
SlurmctldHost=login
SlurmUser=root
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/%n
SlurmctldLogFile={state}/controller.log
SlurmdLogFile={state}/%n.log
SlurmctldPidFile=/run/controller.pid
SlurmdPidFile=/run/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
NodeName={nodes} CPUs=1
PartitionName=main Nodes=ALL Default=YES
"""


def start_slurm(state, nodes):
    """Start Slurm with these one-core nodes, and set up this process to submit jobs to it."""
    for name in ("controller", "home", *nodes):
        (state / name).mkdir(parents=True)
    addresses = {name: f"192.0.2.{number}" for number, name in enumerate(["login", *nodes], 1)}
    _become_login_node(state, addresses)

    (state / "slurm.conf").write_text(_CONFIGURATION.format(state=state, nodes=",".join(nodes)))
    (state / "home/ray_bootstrap_config.yaml").write_text("{}")  # Ray asks no metadata service
    os.environ.update(
        SLURM_CONF=str(state / "slurm.conf"),
        XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
        HOME=str(state / "home"),
        PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        RAY_TMPDIR="/run/node",
        RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:1/",
    )
    Path("/run/munge").mkdir(mode=0o755)
    Path("/run/munge/key").touch(mode=0o600)
    Path("/run/munge/key").write_bytes(secrets.token_bytes(64))
    files = [f"--{name}-file=/run/munge/{name}" for name in ("key", "log", "pid", "seed")]
    output("munged", "--force", *files)
    subprocess.Popen(["slurmctld", "-D"], stderr=subprocess.DEVNULL)
    for name in nodes:
        _start_node(name, addresses[name])
    idle = ["sinfo", "--noheader", "--states=idle", "--responding", "--format=%D"]
    wait_until(lambda: output(*idle) == str(len(nodes)))


def output(*command):
    """Run a command that must succeed, and return what it printed."""
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def _become_login_node(state, addresses):
    """Give this host its name, a private /run, a bridge for the nodes, and their names."""
    socket.sethostname("login")
    output("mount", "-t", "tmpfs", "none", "/run")
    Path("/run/node").mkdir()
    hosts = "".join(f"{address} {name}\n" for name, address in addresses.items())
    for name, text in {
        "hosts": f"127.0.0.1 localhost\n{hosts}",
        "nsswitch.conf": "hosts: files\npasswd: files\ngroup: files\n",  # no name server is asked
    }.items():
        (state / name).write_text(text)
        output("mount", "--bind", state / name, f"/etc/{name}")
    ip(
        "link set lo up",
        "link add lan address 02:00:00:00:00:01 type bridge",
        f"address add {addresses['login']}/24 dev lan",
        "link set lan up",
    )


def _start_node(name, address):
    """Start a node's daemon, with its own host name, address and folder for Ray."""
    ip(
        f"netns add {name}",
        f"link add {name} master lan up type veth peer name eth0 netns {name}",
        f"-netns {name} address add {address}/24 dev eth0",
        f"-netns {name} link set eth0 up",
        f"-netns {name} link set lo up",
    )
    script = f"hostname {name} && mount -t tmpfs none /run/node && exec slurmd -D"
    enter = ["nsenter", f"--net=/run/netns/{name}", "unshare", "--uts", "--mount"]
    subprocess.Popen([*enter, "sh", "-c", script], stderr=subprocess.DEVNULL)
