#!/usr/bin/env bash
# The steps of `./dev try-wheel`, which uses the wheel as a newcomer would, in a Debian that has only Python.
set -euo pipefail

# prepare SUITE ROOT: kept for the next time. Nothing is installed in it afterwards, outside its /tmp.
prepare() {
    [ ! -e "$2/.ready" ] || return 0
    mkdir -p "$2"
    echo "Making a fresh Debian $1 in $2" >&2
    debootstrap --variant=minbase --include=python3-venv "$1" "$2" >/dev/null
    touch "$2/.ready"
}

# enter ROOT WHEEL...: needs mount and process namespaces of its own, which take all that it leaves with them.
enter() {
    local root=$1
    shift
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount -t tmpfs tmpfs "$root/tmp"
    cp "$0" "$@" "$root/tmp"
    chroot --userspec=nobody:nogroup "$root" env -i HOME=/tmp PATH=/usr/bin:/bin bash "/tmp/${0##*/}" use
}

fail() {
    echo "Failed: $*" >&2
    exit 1
}

# finished STATE COUNT: the campaign has that many results, and its report carries the chart library.
finished() {
    local count
    count=$(labhelm export --state "$1" | grep -c ',done,')
    [ "$count" = "$2" ] || fail "$1 has $count results, not $2"
    labhelm report --state "$1" report.html
    grep -q 'Chart.js v' report.html || fail "the report has no charts"
}

use() {
    local prefix="/tmp/my lab/env" program
    local share=$prefix/share/labhelm
    # The usual ports may belong to a controller outside.
    local apart=(--control ipc:///tmp/control --status ipc:///tmp/status --web off)
    grep PRETTY_NAME /etc/os-release
    python3 --version
    python3 -m venv "$prefix"
    "$prefix/bin/pip" install --quiet --disable-pip-version-check --no-index --find-links /tmp /tmp/labhelm-*.whl
    mkdir /tmp/elsewhere
    cd /tmp/elsewhere

    echo "== The simulated reactor, with nothing of labhelm on PATH"
    "$prefix/bin/labhelm" run "$share/configs/snar.yaml" --state snar "${apart[@]}" 2>snar.log || fail "$(cat snar.log)"
    PATH=$prefix/bin:$PATH
    finished snar 40

    echo "== The flow rig, on emulated devices"
    python "$share/adapters/sim/flow_rig" rig labhelm run campaign.yaml --state state "${apart[@]}" 2>rig.log ||
        fail "$(cat rig.log)"
    finished rig/state 36

    echo "== Each program is itself, and the device library is found"
    for program in "$prefix"/bin/labhelm*; do
        [ "$(head -c 4 "$program")" = $'\x7fELF' ] || fail "$program is a script"
        "$program" --version
    done
    cat >scale.yaml <<'END'
devices: {scale: {model: mt-sics, port: /tmp/no-port}}
steps: [{sample: {value: scale.weight, output: mass}}]
safe: []
END
    labhelm-rig scale.yaml --dry-run
    [ -f "$share/opcua_helper.py" ] || fail "the OPC UA helper is missing"

    echo "== The planner and the client"
    python - "$share/configs/snar.yaml" <<'END'
import sys
import labhelm
from labhelm import Client, serve

planner = labhelm.Planner(sys.argv[1])
for settings in planner.ask(8):
    planner.tell(settings, {"sty": settings["temperature"] / settings["residence_time"], "e_factor": 5})
[settings] = planner.ask(1)
assert 30 <= settings["temperature"] <= 120, settings
print(settings)
END
    echo "The wheel works here."
}

case ${1:-} in
prepare | enter | use) "$@" ;;
*) fail "run ./dev try-wheel" ;;
esac
