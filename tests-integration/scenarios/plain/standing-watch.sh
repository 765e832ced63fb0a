#!/bin/bash
# whofs@.service logs a change with its writer, does not feed on its own lines, and stops cleanly.

# shellcheck disable=SC2016 # systemd must not expand it either
odd='/srv/a b-${c}%n'
logs='whofs@var-log.service'
unit=$(systemd-escape --template whofs@.service --path "$odd")
# An action has a time, unlike the list of earlier writers at the start.
action='[0-9]{2}:[0-9]{2}:[0-9]{2} .*'

lines_from() {
  journalctl --quiet --all --unit "$1" --output cat
}

# logged UNIT PATTERN
logged() {
  lines_from "$1" | grep -E -- "$2" || ! lines_from "$1"
}

# Once the line of a later change is in the journal and in syslog, so is all that earlier lines set off.
settle() {
  touch "/var/log/standing-$1"
  within 10 logged $logs "$action /var/log/standing-$1" && within 5 grep "/var/log/standing-$1" /var/log/syslog
}

check "systemd accepts the unit" same "$(systemd-analyze verify --man=no $logs 2>&1)" ''
install -d -o www-data "$odd"
check "it starts" systemctl enable --now "$unit"
check "systemd knows the server" grep -xF "$(systemctl show --value -p MainPID "$unit")" <(servers)
systemd-run --quiet --wait --unit uploader --uid www-data --working-directory /srv sh -c 'echo new | tee -a "$(echo a\ b*)/upload"'
check "a change is logged with its writer and its size" \
  within 10 logged "$unit" '/srv/a b-\$\{c\}%n/upload.* tee\[[0-9]+\].* www-data  4 B  uploader\.service'
check "it stops" systemctl disable --now "$unit"

check "it starts on /var/log" systemctl start $logs
log_round standing
for round in 1 2 3 4 5; do
  check "change $round in /var/log is logged" settle $round
done
check "it does not log the storing of its own lines" lacks "$action /var/log/(syslog|user\.log|journal)" lines_from $logs
check "whofs status lists it" grep -F /var/log <(whofs status)
# The stop must not lose a change that came just before it.
touch /var/log/standing-last
check "it stops on /var/log" systemctl stop $logs
check "the last change is logged" within 5 logged $logs /var/log/standing-last

for name in "$unit" $logs; do
  check "$name ends with success" within 5 logged "$name" 'Deactivated successfully'
  check "$name neither lost events nor was killed" lacks 'lost at least|events lost|Killing|Failed' lines_from "$name"
done
rm -r "$odd" /var/log/standing-*
