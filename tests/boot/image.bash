#!/usr/bin/env bash
# image.bash FOLDER PACKAGE.deb...: as root, makes FOLDER/debian.img, a minimal Debian 12 with what those packages
# depend on and nothing more, and FOLDER/vmlinuz. Both are kept until the dependencies or this script change.
set -euo pipefail
folder=$(realpath "$1")
root=$folder/debian
shift
needs=$(for package in "$@"; do dpkg-deb --field "$package" Depends; done | sed 's/, /\n/g' | grep -v labhelm | sort -u)
wanted=$(cat - "$0" <<<"$needs" | sha256sum)
[ "$(cat "$folder/wanted" 2>/dev/null)" = "$wanted" ] && exit

if [ ! -x "$root/usr/bin/udevadm" ] || [ -d "$root/debootstrap" ]; then
    echo "Installing Debian 12 in $root" >&2
    debootstrap --variant=minbase --include=systemd,systemd-sysv,udev,kmod,dbus bookworm "$root" \
        ${LABHELM_MIRROR:+"$LABHELM_MIRROR"} >"$folder/debootstrap.log"
fi
printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
apt-config dump Acquire::http Acquire::https >"$root/etc/apt/apt.conf.d/proxy"
apt=(chroot "$root" env LC_ALL=C DEBIAN_FRONTEND=noninteractive apt-get -qq -o Dpkg::Options::=--force-unsafe-io)
"${apt[@]}" satisfy --no-install-recommends "$(paste -sd, <<<"$needs")" >"$folder/apt.log"

# The cloud kernel has NVMe and ext4 built in, so it needs no initrd and no modules.
if [ ! -s "$folder/vmlinuz" ]; then
    kernel=$(chroot "$root" apt-cache depends linux-image-cloud-amd64 | sed -n 's/.*Depends: //p')
    "${apt[@]}" download -o APT::Sandbox::User=root "$kernel"
    dpkg-deb --fsys-tarfile "$root/$kernel"_*.deb | tar -xO --wildcards './boot/vmlinuz-*' >"$folder/vmlinuz"
    rm "$root/$kernel"_*.deb
fi
rm -f "$root"/var/cache/apt/archives/*.deb "$root"/var/cache/apt/*.bin "$root/usr/sbin/policy-rc.d"

# The tests' way in: each line on the second serial port is a command, answered by its output and its status.
install /dev/stdin "$root/usr/local/bin/obey" <<'END'
#!/bin/bash
exec <>/dev/ttyS1 >&0 2>&0
stty raw -echo
printf '\036%s\n' 0
while read -r line; do
    (set -eo pipefail && eval "$line") </dev/null
    printf '\036%s\n' $?
done
END
cat >"$root/etc/systemd/system/obey.service" <<'END'
[Service]
ExecStart=/usr/local/bin/obey
END
ln -sf ../obey.service "$root/etc/systemd/system/multi-user.target.wants/"
# Emulation is slow, and nothing here needs these.
for unit in {getty,timers}.target {e2scrub_reap,ldconfig,getty-static,kmod-static-nodes}.service dbus.{service,socket} \
    modprobe@{configfs,dm_mod,drm,efi_pstore,fuse,loop}.service {dev-hugepages,dev-mqueue,sys-kernel-{debug,tracing}}.mount \
    systemd-{binfmt,firstboot,journal-catalog-update,logind,modules-load,random-seed,remount-fs,sysctl,sysusers}.service \
    systemd-{update-done,update-utmp,update-utmp-runlevel,user-sessions}.service; do
    ln -sf /dev/null "$root/etc/systemd/system/$unit"
done
rm -f "$root"/lib/systemd/system-generators/*

rm -f "$folder/debian.img"
mke2fs -q -t ext4 -d "$root" "$folder/debian.img" 1G
echo "$wanted" >"$folder/wanted"
