#!/bin/bash
# Logging goes on across a mount over /var/log, rotations and the unmount, and no line is lost or repeated.
: "${users:?}"

log=/root/var-log.log
rounds=()

# Besides using syslog, each user appends to a file of their own.
install -d /var/log/users
for user in "${users[@]}"; do
  install -o "$user" -m 600 /dev/null "/var/log/users/$user.log"
done
printf '%s\n' '/var/log/users/*.log {' 'rotate 4' compress create '}' >/etc/logrotate.d/users

in_files() {
  has_once "$1" with_rotated /var/log/syslog &&
    has_once "$1" with_rotated /var/log/user.log &&
    has_once "$1" with_rotated /var/log/users/*.log
}

round() {
  rounds+=("$1")
  log_round "$1"
  for user in "${users[@]}"; do
    lines_of "$1" "$user" | as "$user" tee --append "/var/log/users/$user.log" >/dev/null
  done
  check "$1: each line is in its files once" within 5 in_files "$1"
  check "$1: each line is in the journal once" within 2 has_once "$1" journal
}

has_reopened() {
  lacks '/var/log/.*\.1$' ls -l "/proc/$(pidof rsyslogd)/fd"
}

rotate() {
  check "$1: logrotate works" logrotate --force /etc/logrotate.conf
  check "$1: rsyslog lets go of its old files" within 5 has_reopened
  check "$1: journald rotates" journalctl --rotate
}

no_server() {
  same "$(servers)" ''
}

round before
whofs --perm w -l $log /var/log
round mounted
rotate "in the mount"
round rotated
whofs unmount /var/log
check "the directory is given back" lacks ' /var/log ' cat /proc/mounts
round unmounted
rotate "after the unmount"
round rotated-again

systemctl restart systemd-journald rsyslog
check "the server ends once the daemons restart" within 5 no_server
for name in "${rounds[@]}"; do
  check "in the end, $name is in its files once" in_files "$name"
  check "in the end, $name is in the journal once" has_once "$name" journal
done
check "the journal is sound" journal_is_sound

check "the log names logrotate" grep -E 'rename /var/log/syslog to /var/log/syslog\.1 .* logrotate uid = 0 ' $log
check "the log names rsyslog" grep -E 'bytes written to /var/log/syslog .* rsyslogd uid = 0 ' $log
check "the log names journald" grep -E ' /var/log/journal/.* systemd-journal uid = 0 ' $log
for user in "${users[@]}"; do
  check "the log names $user" grep -E "bytes written to /var/log/users/$user\.log .* tee uid = $(id -u "$user") " $log
done
check "the log lost nothing" lacks 'events lost' cat $log
rm /etc/logrotate.d/users
