"""Released programs, built from the source that each release's fixtures hold, so that no git history is needed."""

import fcntl
import subprocess

from rig import ROOT

FIXTURES = ROOT / "tests/fixtures"
TARGETS = {"0.1": ["labhelm", "labhelm-exec"], "0.3": ["labhelm", "labhelm-exec", "labhelm-planner"]}
VERSIONS = list(TARGETS)


def built(version):
    """A checkout of the release, with its TARGETS in its folder `build`. It is kept for later runs."""
    checkout = ROOT / "build/releases" / version
    checkout.mkdir(parents=True, exist_ok=True)
    steps = [
        ["tar", "-xf", FIXTURES / f"release-{version}/source.tar.xz"],
        # These programs compute little, and compile several times faster unoptimised.
        ["cmake", "-B", "build", "-G", "Ninja", "-DLH_TESTS=OFF", "-DCMAKE_C_FLAGS_RELEASE=-O0"],
        ["ninja", "-C", "build", "-j2", "--quiet", *TARGETS[version]],
    ]
    with (checkout / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (checkout / "ready").exists():
            for words in steps:
                subprocess.run(words, cwd=checkout, check=True)
            (checkout / "ready").touch()
    return checkout
