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

# qemu SECONDS KERNEL PARAMETERS OPTION...: it runs as a job, because a shell takes signals only while it waits.
qemu() {
  limit=$1 image=$2/boot/vmlinuz-$(release_of "$2") parameters=$3
  shift 3
  # A processor that is stuck for two minutes ends the boot with every processor's stack. Emulation can outlast
  # the usual 20 s. RCU's own report of a stall resets that watchdog, so it has to come later.
  lockups='softlockup_panic=1 watchdog_thresh=60 rcupdate.rcu_cpu_stall_timeout=300 panic_print=64'
  timeout --foreground --kill-after=10 "$limit" "qemu-system-$(uname -m)" -machine "$machine" -smp 2 \
    -nodefaults -nic none -display none -no-reboot -kernel "$image" \
    -append "console=$console quiet panic=-1 $lockups mitigations=off no_timer_check $parameters" "$@" </dev/null &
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
  qemu 5 "$1" '' -serial stdio -accel kvm -cpu host -m 512M >"${scratch:?}/kvm-probe" 2>&1
  grep -q 'Unable to mount root' "$scratch/kvm-probe"
}

# A comma ends an option of qemu's unless it is doubled.
escaped() {
  printf '%s\n' "$1" | sed 's/,/,,/g'
}

share() {
  printf '%s\n' "local,mount_tag=$1,path=$(escaped "$2"),security_model=none,multidevs=remap,readonly=${3:-on}"
}

# write_job RUNNER SCRIPT ARGUMENT...: fills the directory $job, which the guest sees as /run/job.
write_job() {
  job=${scratch:?}/job
  rm -rf "$job"
  mkdir "$job"
  cp "$1" "$job/run-job"
  cp -- "$2" "$job/script"
  shift 2
  for argument do
    printf '%s\0' "$argument"
  done >"$job/arguments"
}

# boot_job NAME SECONDS KERNEL PARAMETERS OPTION...: succeeds only if the job ends in time, with 0.
boot_job() {
  name=$1
  shift
  # One thread emulates both processors. With a thread each, qemu can keep its translation of code that the
  # kernel has since rewritten for a probe, and the guest then crashes or hangs.
  [ -n "$accelerator" ] || { kvm_works "$2" && accelerator=kvm; } || accelerator=tcg,thread=single
  case $accelerator in
    kvm) cpu=host slowdown=1 ;;
    *) cpu=$emulated_cpu slowdown=8 ;;
  esac
  echo "$slowdown" >"$job/slowdown"

  started=$(date +%s)
  say "booting $name with $accelerator"
  qemu "$@" -accel "$accelerator" -cpu "$cpu" -m 3G -initrd "$scratch/initramfs" \
    -drive "file=$(escaped "$scratch/disk"),format=raw,if=virtio,cache=unsafe" \
    -virtfs "$(share job "$job" off)" -virtfs "$(share checkout "${checkout:?}")"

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

# run_guest KERNEL TOOLS SECONDS SCRIPT ARGUMENT...: runs the script among the host's own programs.
run_guest() {
  kernel=$1 tools=$2 allowed=$3
  shift 3
  write_job "${support:?}/run-job" "$@"
  printf '%s\n' "$checkout" >"$job/checkout"
  readlink -f -- "$JAVA_HOME" >"$job/jdk"
  printf '%s\n' "${CI-}" >"$job/ci"
  rm -f "$scratch/disk"
  truncate --size 16G "$scratch/disk"
  /sbin/mkfs.ext4 -q -E assume_storage_prezeroed=1 "$scratch/disk" 2>/dev/null || /sbin/mkfs.ext4 -q "$scratch/disk"

  boot_job "Linux $(release_of "$kernel")" "$allowed" "$kernel" '' -serial stdio \
    -virtfs "$(share usr /usr)" -virtfs "$(share etc /etc)" -virtfs "$(share jdk "$JAVA_HOME")" \
    -virtfs "$(share tools "$tools/usr")" -virtfs "$(share modules "$kernel/usr/lib/modules")"
}
