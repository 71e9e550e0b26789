#!/usr/bin/env bash
# run.bash [PYTEST ARG...]: packages the first release and the build in build/, and tries both in a virtual machine.
set -euo pipefail
cd "$(dirname "$0")/../.."
RELEASE=0192dd0
folder=build-boot

if [ ! -d $folder/released ]; then
    mkdir -p $folder/source
    git archive $RELEASE | tar -x -C $folder/source
    cmake -S $folder/source -B $folder/source/build -G Ninja --log-level=WARNING -DLH_TESTS=OFF >/dev/null
    cmake --build $folder/source/build
    cpack --config $folder/source/build/CPackConfig.cmake -B $folder/source/packages
    mv $folder/source/packages $folder/released
fi
rm -rf $folder/current
cpack --config build/CPackConfig.cmake -B $folder/current

image=(tests/boot/image.bash "$folder" "$folder"/{released,current}/*.deb)
if [ "$(id -u)" = 0 ]; then "${image[@]}"; else sudo --preserve-env=LABHELM_MIRROR,http_proxy "${image[@]}"; fi
PATH=$PATH:/usr/sbin /usr/bin/python3 -B -m pytest -v -x --durations=0 tests/boot "$@"
