"""systemd units, manual pages, completion, the packages and the library."""

import os
import queue
import re
import signal
import socket
import subprocess
import threading

import pytest
from devices import Cable, FlowCell
from rig import BIN, GRAMACY, LINE, PATIENCE, ROOT, until
from test_devices import CAMPAIGN, made_safe, recipe_of

PROGRAMS = [
    "labhelm",
    *(f"labhelm-{name}" for name in ("sim", "exec", "folder", "rig", "serial", "modbus", "slurm")),
]


def output(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def systemd(rig):
    """Yields the environment of a unit, and a function that waits for a word from it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        path = rig.control.removeprefix("ipc://") + "-notify"
        channel.bind(path)
        heard = queue.SimpleQueue()

        # As systemd does, it reads all the time: sd_notify blocks once ten messages wait.
        def listen():
            while message := channel.recv(256):
                heard.put(message.decode())

        listener = threading.Thread(target=listen)
        listener.start()
        yield (
            {"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "200000"},
            lambda word: until(lambda: word in heard.get(timeout=PATIENCE), word),
        )
        channel.shutdown(socket.SHUT_RDWR)
        listener.join()


def test_the_controller_reports_to_systemd(rig, systemd):
    environment, hear = systemd
    rig.launch(LINE, env=environment)
    for word in ("READY=1", "WATCHDOG=1", "WATCHDOG=1"):
        hear(word)
    rig.controller.send_signal(signal.SIGHUP)
    hear("RELOADING=1")
    hear("READY=1")
    rig.controller.terminate()
    hear("STOPPING=1")
    assert rig.controller.wait(PATIENCE) == 0


def test_an_adapter_reports_to_systemd_with_no_controller(rig, systemd):
    environment, hear = systemd
    rig.adapter("labhelm-sim", "gramacy", env=environment)
    hear("READY=1")
    hear("WATCHDOG=1")


def test_stopping_the_controller_leaves_its_rig_safe(rig):
    device = FlowCell(Cable(rig.folder, serial=True))
    device.stuck = True
    device.cable.plug(device.talk)
    try:
        (rig.folder / "recipe.yaml").write_text(recipe_of(device))
        rig.serve(CAMPAIGN % "signal" + "adapters: [{run: [labhelm-serial, recipe.yaml]}]")
        until(lambda: device.START in device.heard)
        assert rig.kill(number=signal.SIGTERM) == 0 and made_safe(device)
        assert "the adapter was stopped" in rig.serve(None, "--no-adapters").experiment(1)["message"]
    finally:
        device.cable.pull()


def test_journald_gets_priorities(rig):
    rig.file.write_text(
        GRAMACY + "budget: 1\nadapters: [{run: [labhelm-sim, gramacy, --fail, '0.5', --seed, '3']}]"
    )
    with (rig.folder / "journal").open("w") as journal:
        own = os.fstat(journal.fileno())
        environment = {**os.environ, "JOURNAL_STREAM": f"{own.st_dev}:{own.st_ino}"}
        subprocess.run(
            [BIN / "labhelm", "run", rig.file, *rig.where()], stderr=journal, env=environment, check=True
        )
    assert re.fullmatch(r"(<[346]>[^\n\x1b]+\n){3,}", (rig.folder / "journal").read_text())


@pytest.mark.plain
def test_the_units_verify_and_are_hardened(tmp_path):
    for name in ("labhelm@", "labhelm-adapter@"):
        unit = tmp_path / f"{name}test.service"
        unit.write_text(
            (ROOT / f"systemd/{name}.service").read_text().replace("/usr/bin/labhelm", str(BIN / "labhelm"))
        )
        assert output("systemd-analyze", "verify", "--man=no", unit) == ""
        print(output("systemd-analyze", "security", "--offline=true", "--threshold=25", unit)[-80:])


@pytest.mark.plain
@pytest.mark.parametrize("program", PROGRAMS)
def test_help_version_manual_and_completion(program):
    assert re.search(rf"\n  {program} \S", output(BIN / program, "--help")), "the help has an example"
    assert re.fullmatch(rf"{program} \d+\.\d+\.\d+\n", output(BIN / program, "--version"))
    manual = output(
        "man", "--warnings", "-l", BIN.parent / f"man/{program}.1.gz", env={**os.environ, "MANWIDTH": "200"}
    )
    assert "--server-key" in manual and "warning:" not in manual
    words = "status --ser" if program == "labhelm" else "--ser"
    script = f"source {ROOT}/packaging/completion.bash; COMP_WORDS=({program} {words}); COMP_CWORD={len(words.split())}"
    assert (
        output("bash", "-c", f'{script}; _labhelm {BIN / program}; echo "${{COMPREPLY[@]}}"')
        == "--server-key\n"
    )


@pytest.mark.plain
def test_the_packages_hold_what_they_should_and_the_library_links(tmp_path):
    output("cpack", "--config", BIN.parent / "CPackConfig.cmake", "-B", tmp_path)
    packages = {path.name.partition("_")[0]: path for path in tmp_path.glob("*.deb")}
    assert sorted(packages) == ["labhelm", "labhelm-adapters", "liblabhelm-dev", "liblabhelm0"]
    needs = {name: output("dpkg-deb", "--field", path, "Depends") for name, path in packages.items()}
    assert all(word in needs["labhelm"] for word in ("libjs-chart.js", "libzmq5", "libgsl", "libmicrohttpd"))
    assert "libcurl" in needs["labhelm-adapters"] and not re.search(
        "gsl|nlopt|blas|lapack", needs["labhelm-adapters"]
    )
    for path in packages.values():
        output("dpkg-deb", "--extract", path, tmp_path / "root")
    prefix = tmp_path / "root/usr"
    example, library = (
        prefix / "share/doc/liblabhelm-dev/examples/minimal.c",
        next(prefix.rglob("liblabhelm.so")),
    )
    environment = {
        **os.environ,
        "PKG_CONFIG_PATH": str(library.parent / "pkgconfig"),
        "LD_LIBRARY_PATH": str(library.parent),
    }
    output(
        "cc",
        example,
        "-o",
        tmp_path / "one",
        *output("pkg-config", "--cflags", "--libs", "labhelm", env=environment).split(),
        "-lm",
    )
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.24)\nproject(use C)\nfind_package(labhelm 0.1 REQUIRED)\n"
        f"add_executable(two {example})\ntarget_link_libraries(two labhelm::labhelm m)\n"
    )
    output("cmake", "-S", tmp_path, "-B", tmp_path / "use", f"-DCMAKE_PREFIX_PATH={prefix}")
    output("cmake", "--build", tmp_path / "use")
    for program in ("one", "use/two"):
        assert output(tmp_path / program, env=environment) == "x = 0.6, y = 0.8\n"
    assert "lh_gp_new" not in output("nm", "-D", library)
