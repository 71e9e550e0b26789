"""Emulates the devices of configs/flow-rig for as long as a command runs.

    python3 adapters/sim/flow_rig FOLDER COMMAND...

FOLDER gets the files of configs/flow-rig that it lacks, and ports/ with a pseudo-terminal for each line. The
command runs in it, and its exit status becomes ours.
"""

import os
import re
import select
import shutil
import signal
import subprocess
import sys
import time
import tty
from pathlib import Path

from instruments import Analyser, Bus, Pump
from reactor import Reactor

CONFIGS = Path(__file__).resolve().parents[3] / "configs" / "flow-rig"
TICK = 0.01  # real seconds between the analyser's looks at its queue


def open_port(link: Path) -> int:
    """The far end stays open here too, so that the port outlasts an adapter's restart."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(theirs))
    return ours


def emulate(folder: Path, command: list[str]) -> int:
    found = re.search(r"^ +speed: *([\d.]+)", (folder / "rig.yaml").read_text(), re.M)
    speed = float(found[1]) if found else 1
    reactor = Reactor()
    devices: dict[str, Pump | Bus] = {name: Pump(reactor, name) for name in ("arene", "amine", "ethanol")}
    devices["rs485"] = Bus(reactor)
    ports = {open_port(folder / "ports" / name): device for name, device in devices.items()}
    analyser = Analyser(reactor, folder / "hplc")
    start = time.monotonic()
    with subprocess.Popen(command, cwd=folder) as process:
        # The devices must outlive the command, which needs them for its safe sequence.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: process.terminate())
        try:
            while process.poll() is None:
                ready = select.select(list(ports), [], [], TICK)[0]
                now = speed * (time.monotonic() - start)
                for port in ready:
                    os.write(port, ports[port].hear(now, os.read(port, 4096)))
                analyser.work(now)
        finally:
            process.terminate()
    last = reactor.history[-1]
    print(
        f"The emulated rig is left pumping {sum(last.flows.values()):g} mL/min, with its heater set to {last.setpoint:g} °C.",
        file=sys.stderr,
    )
    return process.returncode


def main() -> int:
    if len(sys.argv) < 3:
        print(__doc__, file=sys.stderr)
        return 2
    folder = Path(sys.argv[1])
    (folder / "ports").mkdir(parents=True, exist_ok=True)
    for source in CONFIGS.iterdir():
        if not (folder / source.name).exists():
            shutil.copy(source, folder)
    try:
        return emulate(folder, sys.argv[2:])
    finally:
        # Their numbers will be given to other terminals.
        shutil.rmtree(folder / "ports")


if __name__ == "__main__":
    sys.exit(main())
