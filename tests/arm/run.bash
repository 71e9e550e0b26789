#!/usr/bin/env bash
# run.bash PACKAGE...: builds for aarch64 against the libraries among them, and runs the C tests and a campaign under qemu-user.
set -euo pipefail
cd "$(dirname "$0")/../.."
folder=$PWD/build-arm
export LH_SYSROOT=$folder/sysroot

mapfile -t libraries < <(printf '%s\n' "$@" | grep '^lib.*-dev$')
tests/arm/sysroot.bash "$LH_SYSROOT" "${libraries[@]}"
cmake -B "$folder" -G Ninja --log-level=WARNING --toolchain "$PWD/tests/arm/toolchain.cmake" -DLH_WERROR=ON >/dev/null
cmake --build "$folder"

# With one BLAS thread the controller does not start itself again, which it could not do without the emulator.
export OPENBLAS_NUM_THREADS=1 QEMU_CPU=cortex-a72 QEMU_LD_PREFIX=$LH_SYSROOT
unset OPENBLAS_CORETYPE
/usr/bin/python3 -B tests/arm/campaign.py qemu-aarch64 "$folder/bin"
tests=(ctest --test-dir "$folder" -j "$(nproc)" --output-on-failure)
seeded='test_scenario|test_rig_faults'
LH_SEEDS=${LH_SEEDS:-20} "${tests[@]}" -R "$seeded"
env -u LH_SEEDS "${tests[@]}" -E "$seeded"
