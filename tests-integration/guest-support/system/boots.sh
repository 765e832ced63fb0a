#!/bin/sh
# Boots the whole system, for a script or for scenarios.

scenarios=${checkout:?}/tests-integration/scenarios
# Each is a directory of scenarios that share a boot. The boots follow each other on one disk.
boots='fstab plain'

is_scenario() {
  for boot in $boots; do
    [ ! -f "$scenarios/$boot/$1.sh" ] || return 0
  done
  return 1
}

# write_system_job SCRIPT ARGUMENT...
write_system_job() {
  write_job "${support:?}/system/run-job" "$@"
  cp "$support/system/checks.sh" "${job:?}"
  echo '/dev/vda / ext4 defaults 0 0' >"$job/fstab"
}

# boot_system KERNEL SECONDS BOOT: the job has a terminal of its own, and the console goes to a file.
boot_system() {
  boot_job "the $3 system on Linux $(release_of "$1")" "$2" "$1" 'loglevel=5 systemd.show_status=yes systemd.log_color=no' \
    -chardev "file,id=console,path=$(escaped "${scratch:?}/console")" -serial chardev:console \
    -chardev stdio,id=job -device virtio-serial-pci -device virtconsole,chardev=job && return
  if [ "${qemu_status:?}" -ne 0 ] || [ ! -s "$job/status" ]; then
    say "its console ended with:"
    tail -n 120 "$scratch/console" | tr -d '\r\033' >&2
  fi
  return 1
}

# run_system_script KERNEL SECONDS SCRIPT ARGUMENT...
run_system_script() {
  kernel=$1 allowed=$2
  shift 2
  write_system_job "$@"
  boot_system "$kernel" "$allowed" plain
}

# run_scenarios KERNEL SECONDS [NAME]...: a boot that none of the named scenarios needs is left out.
run_scenarios() {
  kernel=$1 allowed=$2 outcome=0
  shift 2
  : >"$scratch/console"
  for boot in $boots; do
    write_system_job "$support/system/run-scenarios"
    mkdir "$job/scenarios"
    [ $# -gt 0 ] || cp "$scenarios/$boot"/*.sh "$job/scenarios"
    for scenario do
      [ ! -f "$scenarios/$boot/$scenario.sh" ] || cp "$scenarios/$boot/$scenario.sh" "$job/scenarios"
    done
    [ -n "$(ls "$job/scenarios")" ] || continue
    [ ! -f "$scenarios/$boot/fstab" ] || cat "$scenarios/$boot/fstab" >>"$job/fstab"
    [ "$boot" = "${boots##* }" ] || : >"$job/keep-disk"
    cp "$scratch/console" "$job/previous-console"
    boot_system "$kernel" "$allowed" "$boot" || outcome=1
  done
  return "$outcome"
}
