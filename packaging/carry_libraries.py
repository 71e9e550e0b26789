"""Makes a wheel carry the libraries that it needs, with their licences: carry_libraries.py WHEEL FOLDER.

auditwheel copies them in, but then replaces each program with a Python script, since it cannot tell the way from
bin/ to site-packages. That script would delay the start, and take the signals meant for the controller meanwhile. So
the programs go back to bin/, and the libraries to lib/labhelm, which is at a known place beside it.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

# From site-packages/labhelm to lib/labhelm: in an environment or a user's folder, then after `pip install --target`.
PACKAGE_RPATH = "$ORIGIN/../../../../lib/labhelm:$ORIGIN/../lib/labhelm"
PROGRAM_RPATH = "$ORIGIN/../lib/labhelm"

STATEMENT = """\
The licence of this wheel

The controller, the planner and the simulator link the GNU Scientific Library, and the first two GLPK. Both are
under the GNU General Public License, version 3 or later, and this wheel carries them. So the wheel as a whole may be
passed on only under that licence: LICENSES/GPL-3.0-or-later.txt. It comes with no warranty. The parts that LICENSE
lists as MIT stay so when taken alone, and each library below keeps its own terms.

Whoever passes the wheel on must also make its source available: the labhelm checkout that it was built from, and
the source packages below. A pointer to Debian does not move that duty to Debian.

Each library is the build of {system}, changed only in its name and in where it
looks for other libraries. To get its source, run `apt-get source SOURCE=VERSION` on that system; Debian's snapshot
archive keeps the versions that have been replaced. Its authors and terms are in carried/PACKAGE.txt, and the texts
that those cite in /usr/share/common-licenses are in carried/common-licenses. You may put your own build of any
library in its place, in lib/labhelm.

"""


def run(*words: str | Path) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def unpack(wheel: Path, folder: Path) -> Path:
    run(sys.executable, "-m", "wheel", "unpack", "--dest", folder, wheel)
    return next(folder.iterdir())


def linked_libraries(bare: Path) -> dict[str, Path]:
    """The system's libraries that the wheel loads, by the names of their real files."""
    binaries = [*bare.glob("*.data/scripts/*"), *bare.glob("labhelm/*.so")]
    paths = {Path(path).resolve() for path in re.findall(r"=> (/\S+)", run("ldd", *binaries))}
    return {path.name: path for path in paths}


def package_of(path: Path) -> str:
    # dpkg may know a file in /usr/lib by its older name in /lib.
    for name in (str(path), str(path).removeprefix("/usr")):
        found = subprocess.run(["dpkg-query", "--search", name], capture_output=True, text=True)
        if found.returncode == 0:
            return found.stdout.split(": ")[0]
    sys.exit(f"{path} is from no Debian package, so its licence and its source are unknown")


def restore_programs(tree: Path) -> Path:
    """Undoes auditwheel's scripts, and returns the libraries' new folder."""
    data = next(tree.glob("*.data"))
    libraries = data / "data/lib/labhelm"
    libraries.parent.mkdir(exist_ok=True)
    (tree / "labhelm.libs").rename(libraries)
    for program in list((tree / "labhelm.scripts").iterdir()):
        run("patchelf", "--force-rpath", "--set-rpath", PROGRAM_RPATH, program)
        program.replace(data / "scripts" / program.name).chmod(0o755)
    (tree / "labhelm.scripts").rmdir()
    for module in tree.glob("labhelm/*.so"):
        run("patchelf", "--force-rpath", "--set-rpath", PACKAGE_RPATH, module)
    return libraries


def add_licences(information: Path, files: dict[str, list[str]]) -> None:
    """`files` has the names of the carried files under each Debian package."""
    licences = information / "licenses"
    common = licences / "carried/common-licenses"
    shutil.copytree("/usr/share/common-licenses", common)
    system = run("sh", "-c", '. /etc/os-release && printf %s "$PRETTY_NAME"')
    statement = STATEMENT.format(system=system) + f"{'PACKAGE':26} {'SOURCE=VERSION':48} FILES\n"
    for package, names in sorted(files.items()):
        name = package.split(":")[0]
        shutil.copy(f"/usr/share/doc/{name}/copyright", licences / f"carried/{name}.txt")
        source = run("dpkg-query", "--show", "--showformat=${source:Package}=${source:Version}", package)
        statement += f"{name:26} {source:48} {' '.join(sorted(names))}\n"
    (licences / "CARRIED.txt").write_text(statement)

    added = sorted(path for path in licences.rglob("*") if path.is_file() and path.name != "LICENSE")
    fields = "".join(f"\nLicense-File: {path.relative_to(licences)}" for path in added)
    metadata = information / "METADATA"
    text, count = re.subn(
        r"^License-Expression: .*",
        rf"\g<0> AND LicenseRef-Carried-Libraries{fields}",
        metadata.read_text(),
        count=1,
        flags=re.M,
    )
    if not count:
        sys.exit("the wheel's metadata states no licence")
    metadata.write_text(text)


def carry(wheel: Path, destination: Path, scratch: Path) -> None:
    originals = linked_libraries(unpack(wheel, scratch / "bare"))
    repair = ["auditwheel", "repair", "--only-plat", "--zip-compression-level", "0"]
    run(*repair, "--wheel-dir", scratch / "repaired", wheel)
    tree = unpack(next((scratch / "repaired").iterdir()), scratch / "tree")

    files: dict[str, list[str]] = defaultdict(list)
    files["libjs-chart.js"].append("chart.min.js")
    for library in restore_programs(tree).iterdir():
        # auditwheel puts a hash before the first dot of each name.
        original = originals[re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name, count=1)]
        files[package_of(original)].append(library.name)
    add_licences(next(tree.glob("*.dist-info")), files)

    destination.mkdir(parents=True, exist_ok=True)
    run(sys.executable, "-m", "wheel", "pack", "--dest-dir", destination, tree)
    print(*destination.glob("*.whl"))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        carry(Path(sys.argv[1]), Path(sys.argv[2]), Path(folder))
