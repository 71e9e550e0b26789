#!/usr/bin/env bash
# sysroot.bash FOLDER PACKAGE...: unpacks Debian's arm64 packages, and all that they need, into FOLDER.
# apt gets lists and a status file of its own, so this machine's dpkg learns no new architecture.
set -euo pipefail
root=$(realpath -m "$1")
shift
[ "$(cat "$root/wanted" 2>/dev/null)" = "$*" ] && exit

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
mkdir -p "$work"/{lists,archives}/partial "$root"
touch "$work/status"
# shellcheck disable=SC2016 # apt fills these in
mirror=${LABHELM_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' 'Label: Debian' | sed -n 1p)}
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${mirror:?apt knows no mirror of Debian 12: set LABHELM_MIRROR}" \
    "bookworm main" >"$work/sources.list"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
    -o "Dir::State=$work" -o "Dir::State::status=$work/status" -o "Dir::Cache=$work"
    -o "Dir::Etc::SourceList=$work/sources.list" -o Dir::Etc::SourceParts=-)
# An empty configuration folder keeps this machine's hooks from running. A proxy is passed on.
mkdir "$work/parts"
{
    echo "Dir::Etc::Parts \"$work/parts\";"
    apt-config dump Acquire::http Acquire::https Acquire::Check-Valid-Until Acquire::Check-Date
} >"$work/apt.conf"
export APT_CONFIG=$work/apt.conf
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends libc6-dev "$@"
for package in "$work"/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done

# Absolute links would lead out of the folder.
find "$root" -type l -lname '/*' -print0 | while IFS= read -r -d '' link; do
    ln -sfnr "$root$(readlink "$link")" "$link"
done
# As update-alternatives would.
libraries=$root/usr/lib/aarch64-linux-gnu
ln -sfr "$libraries"/openblas-pthread/*.so* "$libraries"
ln -sfr "$libraries"/openblas-pthread/pkgconfig/openblas.pc "$libraries/pkgconfig"
echo "$*" >"$root/wanted"
