#!/bin/sh
# Makes the disk of a whole system: a cached installation of the host's release, a kernel's modules and whofs.

# Prints the host's sources for its own distribution, so that the system comes from the same mirror.
distribution_sources() {
  # shellcheck disable=SC2016 # apt fills in the fields
  apt-get indextargets --format '$(ORIGIN) $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Created-By: Packages' |
    sed -nE 's/^(Debian|Ubuntu) /deb /p' | sort -u
}

# install_system ENTRY VARIANT RELEASE PACKAGE...: the entry appears whole or not at all. It is closed to
# other users, because it holds set-id programs that get no updates.
install_system() (
  entry=$1 variant=$2 suite=$3
  shift 3
  say "installing a system into $entry"
  mkdir -p "${cache:?}"
  partial=$(mktemp -d "$cache/partial.XXXXXX")
  # shellcheck disable=SC2016 # it is expanded at the exit
  on_exit 'rm -rf --one-file-system "$partial"'
  include=
  for package do
    include=$include${include:+,}$(first_available "$package") || exit
  done
  distribution_sources >"$partial/sources.list"
  apt-config dump | sed -nE '/^Acquire::(https?::|Check-)/p' >"$partial/apt.conf"
  # What mmdebstrap mounts ends with the namespace, even if it is killed.
  unshare --mount mmdebstrap --mode=root --variant="$variant" ${include:+"--include=$include"} --aptopt="$partial/apt.conf" \
    --dpkgopt=force-unsafe-io "$suite" "$partial/root" "$partial/sources.list" </dev/null >"$partial/log" 2>&1 || {
    tail -n 20 "$partial/log" >&2
    fail "mmdebstrap could not install the system"
  }
  mv -T "$partial" "$entry" || [ -d "$entry" ]
)

# fetch_system VARIANT PACKAGE...: prints the directory that holds such a system's files, as of its first use.
fetch_system() {
  variant=$1
  shift
  set -- "$variant" "$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)" "$@"
  entry=$cache/system-$(echo "$@" | cksum | cut -d ' ' -f 1)
  if [ ! -d "$entry" ]; then
    update_lists_once
    install_system "$entry" "$@"
  fi
  echo "$entry/root"
}

# inside ROOT COMMAND...
inside() {
  inside_root=$1
  shift
  env -i PATH=/usr/sbin:/usr/bin unshare --pid --fork --mount-proc --root="$inside_root" "$@"
}

# Puts the checkout's whofs where the .deb would. Its class archive is much cheaper to write here than
# under emulation.
install_whofs() {
  home=$1/usr/lib/whofs
  mkdir -p "$home/bin" "$home/lib"
  (cd "${checkout:?}/mount-scripts" && cp whofs loggedfs mount.whofs "$home/bin")
  cp -R "$checkout/target/lib/whofs.jar" "$checkout/target/lib/jni" "$home/lib"
  chmod -R a+rX "$home"
  ln -s ../lib/whofs/bin/whofs "$1/usr/bin/whofs"
  ln -s ../lib/whofs/bin/loggedfs "$1/usr/bin/whofs-loggedfs"
  ln -s ../lib/whofs/bin/mount.whofs "$1/usr/sbin/mount.whofs"
  ln -s ../lib/whofs/bin/mount.whofs "$1/usr/sbin/mount.fuse.whofs"
  install -m 644 "$checkout/src/packaging/systemd/whofs@.service" "$1/usr/lib/systemd/system"
  inside "$1" whofs --prepare || :
}

configure_system() {
  echo guest >"$1/etc/hostname"
  echo '127.0.0.1 localhost guest' >"$1/etc/hosts"
  tr -d - </proc/sys/kernel/random/uuid >"$1/etc/machine-id"
  cp "${support:?}/system/job.service" "$1/etc/systemd/system"
  inside "$1" systemctl --quiet enable job.service
  # Nobody logs in, and no upkeep may start in the middle of a scenario.
  inside "$1" systemctl --quiet mask getty.target apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer \
    e2scrub_all.timer e2scrub_reap.service fstrim.timer logrotate.timer
}

# make_system_disk SYSTEM KERNEL FILE MINIMAL: the minimal system, with nothing of whofs, becomes /var/lib/minimal.
make_system_disk() {
  tree=$3.tree
  cp -a --reflink=auto "$1" "$tree"
  cp -a --reflink=auto "$4" "$tree/var/lib/minimal"
  cp -a --reflink=auto "$2/usr/lib/modules" "$tree/usr/lib"
  install_whofs "$tree"
  configure_system "$tree"
  rm -f "$3"
  truncate --size 8G "$3"
  /sbin/mkfs.ext4 -q -d "$tree" "$3"
  rm -rf --one-file-system "$tree"
}
