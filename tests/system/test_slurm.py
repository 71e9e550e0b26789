"""labhelm-slurm on a real one-node Slurm, which the test starts on loopback under its own user."""

import getpass
import itertools
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from rig import LINE, PATIENCE, TCP_LOOPBACK, free_port, open_addresses, until
from test_exec import GATED

# The daemons listen on the address of the host's name, so they are given a name whose address is loopback.
LOCALHOST = {"LD_PRELOAD": "libnss_wrapper.so", "NSS_WRAPPER_HOSTNAME": "localhost"}
SETTINGS = """ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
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
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=low Nodes=node Default=YES PriorityTier=1
PartitionName=high Nodes=node PriorityTier=2
PartitionName=hidden Nodes=node Hidden=YES
"""


@pytest.fixture
def slurm(rig):
    """Yields a function that runs one of Slurm's commands."""
    assert subprocess.check_output(["hostname"], env=os.environ | LOCALHOST) == b"localhost\n"
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:
        top = Path(folder)
        top.chmod(0o755)
        (top / "key").write_bytes(os.urandom(64))
        (top / "key").chmod(0o400)
        (top / "slurm.conf").write_text(
            SETTINGS.format(ports=(free_port(), free_port()), user=getpass.getuser(), top=top)
        )
        rig.environment["SLURM_CONF"] = str(top / "slurm.conf")

        def call(*words):
            return subprocess.run(
                words, env=rig.environment, cwd=top, capture_output=True, text=True, check=False
            ).stdout

        files = [f"--{name}-file={top}/{name}" for name in ("key", "pid", "seed")]
        daemons = [rig.start("/usr/sbin/munged", "--foreground", "--force", f"--socket={top}/munge", *files)]
        until((top / "munge").exists, "munged")
        daemons.append(rig.start("/usr/sbin/slurmctld", "-D", env=LOCALHOST))
        daemons.append(rig.start("/usr/sbin/slurmd", "-D", "-N", "node", env=LOCALHOST))
        until(lambda: "idle\n" in call("sinfo", "-h", "-o", "%t"), "the node")
        assert set().union(*(open_addresses(daemon.pid) for daemon in daemons)) == {TCP_LOOPBACK}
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


def wrap(rig, program, body):
    """Puts a shell script in front of one of Slurm's commands, which it can call as $real."""
    folder = rig.folder / "wrappers"
    folder.mkdir(exist_ok=True)
    (folder / program).write_text(f"#!/bin/bash\nreal={shutil.which(program)}\n{body}\n")
    (folder / program).chmod(0o755)
    return {"PATH": f"{folder}:{os.environ['PATH']}"}


def test_a_job_is_seen_in_a_hidden_partition_and_through_filters(rig, slurm):
    # Slurm hides nothing from root.
    ordinary = 'exec setpriv --reuid=nobody $real "${@/--me/--user=root}"'
    environment = wrap(rig, "squeue", ordinary) if os.getuid() == 0 else {}
    environment |= {"SQUEUE_PARTITION": "low", "SQUEUE_ACCOUNT": "other"}
    client, wait = rig.serve(LINE), rig.listen()
    words = ["--poll", 0.2, "--sbatch", "--partition=hidden", "--", "sleep", 600]
    rig.adapter("labhelm-slurm", *words, env=environment)
    job = until(lambda: slurm("squeue", "-h", "--all", "-t", "running", "-o", "%i").strip())
    client("pause")
    slurm("scancel", job)
    assert "CANCELLED" in wait("experiment", lambda e: e["state"] == "failed")["message"]


def test_one_query_serves_all_jobs_and_failed_commands_repeat_nothing(rig, slurm):
    wrap(rig, "sbatch", '$real "$@" && [ "$1" = --usage ]')
    calls = rig.folder / "calls"
    calls.touch()
    environment = wrap(rig, "squeue", f'date +%s.%N >>{calls}; [ $(wc -l <{calls}) -gt 3 ] && $real "$@"')
    client = rig.serve(LINE + "  z: {min: 0}\nbudget: 4")
    (rig.folder / "model.py").write_text(GATED)
    words = ["--poll", 0.2, "--slots", 4, "--", sys.executable, "model.py", rig.folder]
    adapter = rig.adapter("labhelm-slurm", *words, env=environment)
    until(lambda: len(slurm("squeue", "-h").splitlines()) == 4 and len(calls.read_text().split()) > 8)
    (rig.folder / "go").touch()
    assert adapter.wait(PATIENCE) == 0
    assert [run["state"] for run in client.experiments()] == ["done"] * 4
    assert len(slurm("squeue", "-h", "-t", "all").splitlines()) == 4
    times = [float(time) for time in calls.read_text().split()]
    assert min(later - earlier for earlier, later in itertools.pairwise(times)) >= 0.2


def test_a_job_that_arrives_after_it_was_given_up_does_nothing(rig, slurm):
    held = rig.folder / "held"
    late = f'[ "$1" = --usage ] && exit; [ -e {held} ] || printf "%s\\n" "$@" >{held}; echo timed out; exit 1'
    client, wait = rig.serve(LINE), rig.listen()
    rig.adapter(
        "labhelm-slurm", "--poll", 0.2, "--", "touch", rig.folder / "ran", env=wrap(rig, "sbatch", late)
    )
    assert "timed out" in wait("experiment", lambda e: e["state"] == "failed")["message"]
    client("pause")
    slurm("sbatch", *held.read_text().splitlines())
    assert (
        until(lambda: slurm("squeue", "-h", "-t", "failed,completed")) and not (rig.folder / "ran").exists()
    )


@pytest.mark.parametrize("command", [["./job.sh"], ["sh", "-e", "job.sh"]])
def test_the_scripts_own_directives(rig, slurm, command):
    (rig.folder / "job.sh").write_text(
        "#!/bin/sh\n# A model\n\n#SBATCH --partition=high --time=7\n#SBATCH -c 2 # both\n"
        "#SBATCH -J mine -o logs/out -e logs/err -D /nowhere --comment='a b'\n##SBATCH --hold\n"
        "echo '{\"y\": 1}'\n#SBATCH --hold\n"
    )
    (rig.folder / "job.sh").chmod(0o755)
    client = rig.serve(LINE + "budget: 1")
    assert rig.adapter("labhelm-slurm", "--sbatch", "--time=9", "--", *command).wait(PATIENCE) == 0
    assert [run["state"] for run in client.experiments()] == ["done"]
    assert slurm("squeue", "-h", "-t", "all", "-o", "%P,%l,%c,%k,%.8j") == "high,9:00,2,a b,labhelm-\n"


@pytest.mark.parametrize(
    ("line", "options", "cluster"),
    [("-M far", "", "far"), ("--clusters=far", "-Mnear", "near"), ("-c 1 # -M far", "", "")],
)
def test_jobs_are_sought_on_the_cluster_that_they_went_to(rig, line, options, cluster):
    (rig.folder / "job.sh").write_text(f"#SBATCH {line}\n")
    asked = rig.folder / "asked"
    wrap(rig, "sbatch", "true")
    environment = wrap(
        rig, "squeue", f'echo "$SLURM_CLUSTERS" >{asked}.part; mv {asked}.part {asked}; exit 1'
    )
    rig.serve(LINE)
    rig.adapter("labhelm-slurm", "--sbatch", options, "--", "sh", "job.sh", env=environment)
    until(asked.exists)
    assert asked.read_text().strip() == cluster
