#!/bin/sh
# Boots one guest and judges it. It runs the host's own programs, so it has the host's architecture.

case $(uname -m) in
  aarch64) qemu_package=qemu-system-arm machine=virt console=ttyAMA0 emulated_cpu=cortex-a72 ;;
  # With a newer processor Java and libc would use vector instructions, which are slow to emulate.
  *) qemu_package=qemu-system-x86 machine=q35 console=ttyS0 emulated_cpu=Westmere ;;
esac
: "$qemu_package"
qemu_pid=
accelerator=${WHOFS_GUEST_ACCEL-}

# qemu SECONDS KERNEL OPTION...: it runs as a job, because a shell takes signals only while it waits.
qemu() {
  limit=$1 image=$2/boot/vmlinuz-$(release_of "$2")
  shift 2
  timeout --foreground --kill-after=10 "$limit" "qemu-system-$(uname -m)" -machine "$machine" -smp 2 \
    -nodefaults -nic none -display none -serial stdio -no-reboot -kernel "$image" \
    -append "console=$console quiet panic=-1 mitigations=off no_timer_check" "$@" </dev/null &
  qemu_pid=$!
  qemu_status=0
  wait "$qemu_pid" || qemu_status=$?
  qemu_pid=
}

stop_qemu() {
  [ -n "$qemu_pid" ] || return 0
  kill "$qemu_pid" 2>/dev/null || :
  wait "$qemu_pid" || :
}

# Some nested machines have a /dev/kvm that cannot run a kernel. One that can gets as far as
# missing its root filesystem.
kvm_works() {
  [ -w /dev/kvm ] || return 1
  qemu 5 "$1" -accel kvm -cpu host -m 512M >"${scratch:?}/kvm-probe" 2>&1
  grep -q 'Unable to mount root' "$scratch/kvm-probe"
}

# A comma ends an option of qemu's unless it is doubled.
escaped() {
  printf '%s\n' "$1" | sed 's/,/,,/g'
}

share() {
  printf '%s\n' "local,mount_tag=$1,path=$(escaped "$2"),security_model=none,multidevs=remap,readonly=${3:-on}"
}

# write_job SLOWDOWN SCRIPT ARGUMENT...
write_job() {
  rm -rf "$job"
  mkdir "$job"
  cp "${support:?}/run-job" "$job"
  echo "$1" >"$job/slowdown"
  cp -- "$2" "$job/script"
  shift 2
  printf '%s\n' "${checkout:?}" >"$job/checkout"
  readlink -f -- "$JAVA_HOME" >"$job/jdk"
  for argument do
    printf '%s\0' "$argument"
  done >"$job/arguments"
}

# run_guest KERNEL TOOLS SECONDS SCRIPT ARGUMENT...: succeeds only if the script ends in time, with 0.
run_guest() {
  kernel=$1 tools=$2 allowed=$3 job=${scratch:?}/job
  shift 3
  [ -n "$accelerator" ] || { kvm_works "$kernel" && accelerator=kvm; } || accelerator=tcg
  case $accelerator in
    kvm) cpu=host slowdown=1 ;;
    *) cpu=$emulated_cpu slowdown=8 ;;
  esac
  write_job "$slowdown" "$@"
  rm -f "$scratch/disk"
  truncate --size 16G "$scratch/disk"
  /sbin/mkfs.ext4 -q -E assume_storage_prezeroed=1 "$scratch/disk" 2>/dev/null || /sbin/mkfs.ext4 -q "$scratch/disk"

  name="Linux $(release_of "$kernel")" started=$(date +%s)
  say "booting $name with $accelerator"
  qemu "$allowed" "$kernel" -accel "$accelerator" -cpu "$cpu" -m 3G -initrd "$scratch/initramfs" \
    -drive "file=$(escaped "$scratch/disk"),format=raw,if=virtio,cache=unsafe" \
    -virtfs "$(share job "$job" off)" -virtfs "$(share usr /usr)" -virtfs "$(share etc /etc)" \
    -virtfs "$(share tools "$tools/usr")" -virtfs "$(share modules "$kernel/usr/lib/modules")" \
    -virtfs "$(share checkout "$checkout")" -virtfs "$(share jdk "$JAVA_HOME")"

  case $qemu_status:$(cat "$job/status" 2>/dev/null) in
    0:0) verdict=passed ;;
    124:* | 137:*) verdict="was stopped for taking too long" ;;
    *:) verdict="stopped before its job had ended" ;;
    0:*) verdict="failed with status $(cat "$job/status")" ;;
    *) verdict="lost qemu, with status $qemu_status," ;;
  esac
  say "$name $verdict after $(($(date +%s) - started)) s"
  [ "$verdict" = passed ]
}
