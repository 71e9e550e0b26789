"""labhelm-slurm on a real one-node Slurm, which the test starts on loopback under its own user."""

import getpass
import os
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from rig import LINE, PATIENCE, free_port, until
from test_exec import GATED

SETTINGS = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={top}/munge
StateSaveLocation={top}
SlurmdSpoolDir={top}/spool
SlurmctldPidFile={top}/slurmctld.pid
SlurmdPidFile={top}/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
ReturnToService=2
MailProg=/bin/true
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=low Nodes=node Default=YES PriorityTier=1
PartitionName=high Nodes=node PriorityTier=2
"""


@pytest.fixture
def slurm(rig):
    """Yields a function that runs one of Slurm's commands."""
    host = socket.gethostname().partition(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        pytest.skip(f"Slurm listens on the address of '{host}', which here is not loopback")
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:
        top = Path(folder)
        top.chmod(0o755)
        (top / "key").write_bytes(os.urandom(64))
        (top / "key").chmod(0o400)
        (top / "slurm.conf").write_text(
            SETTINGS.format(host=host, ports=(free_port(), free_port()), user=getpass.getuser(), top=top)
        )
        rig.environment["SLURM_CONF"] = str(top / "slurm.conf")

        def call(*words):
            return subprocess.run(
                words, env=rig.environment, cwd=top, capture_output=True, text=True, check=False
            ).stdout

        files = [f"--{name}-file={top}/{name}" for name in ("key", "pid", "seed")]
        daemons = [rig.start("/usr/sbin/munged", "--foreground", "--force", f"--socket={top}/munge", *files)]
        until((top / "munge").exists, "munged")
        daemons += [rig.start("/usr/sbin/slurmctld", "-D"), rig.start("/usr/sbin/slurmd", "-D", "-N", "node")]
        until(lambda: "idle\n" in call("sinfo", "-h", "-o", "%t"), "the node")
        yield call
        (rig.folder / "go").touch()
        call("scancel", "--user", getpass.getuser())
        until(lambda: not call("squeue", "-h"), "the jobs to end")
        for daemon in reversed(daemons):
            rig.kill(daemon, signal.SIGTERM)


def submit(rig, script, *words, slots=1):
    (rig.folder / "model.py").write_text(script)
    return rig.adapter(
        "labhelm-slurm",
        "--name",
        "s",
        "--poll",
        0.2,
        "--slots",
        slots,
        "--",
        sys.executable,
        "model.py",
        *words,
    )


def test_a_whole_campaign(rig, slurm):
    label = "a b'; $(touch owned)"
    client = rig.serve(LINE.replace("outputs:", f'  s: {{choices: ["{label}", b]}}\noutputs:') + "budget: 4")
    script = (
        "import json, sys\nif sys.argv[1] == '3': sys.exit(65)\nprint(json.dumps({'y': len(sys.argv[2])}))"
    )
    assert submit(rig, script, "{id}", "{s}", slots=2).wait(PATIENCE) == 0
    runs = client.experiments()
    assert runs.pop(2)["cause"] == "settings"
    assert [run["values"]["y"][0]["value"] for run in runs] == [len(run["parameters"]["s"]) for run in runs]
    assert len(slurm("squeue", "-h", "-t", "all").splitlines()) == 4 and not list(rig.folder.rglob("owned"))


def test_a_job_is_found_again_and_not_submitted_twice(rig, slurm):
    rig.serve(LINE + "  z: {min: 0}\nbudget: 1")
    wait = rig.listen()
    adapter = submit(rig, GATED, rig.folder)
    wait("experiment", lambda e: e["values"])
    rig.kill(adapter)
    rig.kill()
    client, adapter = rig.serve(), submit(rig, GATED, rig.folder)
    (rig.folder / "go").touch()
    assert adapter.wait(PATIENCE) == 0
    assert len(slurm("squeue", "-h", "-t", "all").splitlines()) == 1
    assert [len(readings) for readings in client.experiment(1)["values"].values()] == [1, 1]


@pytest.mark.parametrize("state", ["NODE_FAIL", "PREEMPTED", "CANCELLED"])
def test_a_job_that_slurm_ends(rig, slurm, state):
    client, wait = rig.serve(LINE), rig.listen()
    submit(rig, "import time\nprint('up', flush=True)\ntime.sleep(600)")
    until(lambda: any(log.read_text() for log in rig.folder.glob("labhelm-runs/*/1/stdout.log")), "the job")
    client("pause")
    if state == "CANCELLED":
        client("cancel", experiment=1)
        until(lambda: state in slurm("squeue", "-h", "-t", "all", "-o", "%T"))
        return
    if state == "NODE_FAIL":
        slurm("scontrol", "update", "NodeName=node", "State=DOWN", "Reason=pulled")
    else:
        slurm("sbatch", "--partition=high", "--cpus-per-task=2", "--wrap=true")
    run = wait("experiment", lambda e: e["state"] == "failed")
    assert run["cause"] == "equipment" and state in run["message"]
    slurm("scontrol", "update", "NodeName=node", "State=RESUME")
