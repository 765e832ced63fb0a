#!/bin/bash
# What every scenario can call. A script can have the same by sourcing /run/job/checks.sh.

unset BASH_ENV
results=/run/check-results
# Each of these logs in every round.
users=(root daemon www-data nobody)

# check WHAT COMMAND...: records whether the command succeeds, and shows its output if not. The scenario goes on.
check() {
  local what=${SCENARIO:-script}:\ $1 output
  shift
  if output=$("$@" 2>&1); then
    echo "ok      $what" | tee -a $results
  else
    echo "FAILED  $what" | tee -a $results
    tail -n 40 <<<"$output" | sed 's/^/          /'
  fi
}

# within SECONDS COMMAND...: repeats the command until it succeeds. Emulation stretches the time.
within() {
  local deadline=$((SECONDS + $1 * WHOFS_TEST_SLOWDOWN)) output
  shift
  until output=$("$@" 2>&1); do
    if ((SECONDS >= deadline)); then
      echo "$output"
      return 1
    fi
    sleep 0.5
  done
}

# same ACTUAL EXPECTED
same() {
  [ "$1" = "$2" ] && return
  echo "got '$1', expected '$2'"
  return 1
}

# lacks PATTERN COMMAND...: the command succeeds, and no line of its output matches.
lacks() {
  local output
  output=$("${@:2}") && ! grep -aE -- "$1" <<<"$output"
}

# as USER COMMAND...: unlike su, it logs nothing itself.
as() {
  setpriv --reuid "$1" --regid "$(id -g "$1")" --init-groups "${@:2}"
}

# Prints the pid of each server, also of one that drains. It is much quicker than 'whofs status'.
servers() {
  pgrep --full -- '^[^ ]*java .*-Dwhofs\.launcher=' || :
}

# lines_of ROUND USER
lines_of() {
  printf "round=$1 user=$2 line=%s\n" {1..25}
}

# log_round ROUND: all users send their lines to syslog at once.
log_round() {
  local user senders=() sender
  for user in "${users[@]}"; do
    lines_of "$1" "$user" | as "$user" logger --tag scenario &
    senders+=($!)
  done
  for sender in "${senders[@]}"; do
    wait "$sender"
  done
}

# has_once ROUND COMMAND...: the command prints each line of the round exactly once.
has_once() {
  local user
  awk -v start="round=$1 " '
    NR == FNR { expected[$0]; total++; next }
    at = index($0, start) { line = substr($0, at); if (line in expected) seen[line]++; else garbled++ }
    END {
      for (line in expected) { missing += !seen[line]; repeated += seen[line] > 1 }
      printf "of %d lines, %d are missing, %d repeated and %d garbled\n", total, missing, repeated, garbled
      exit missing + repeated + garbled > 0
    }' <(for user in "${users[@]}"; do lines_of "$1" "$user"; done) <("${@:2}")
}

# Prints the files, and what logrotate has made of them.
with_rotated() {
  local file
  for file do
    zcat --force "$file"*
  done
}

# Prints the journal's lines of all rounds. A sync would write mapped pages back, and so hide that they are late.
journal() {
  journalctl --quiet --identifier scenario --output cat
}

# journald sets a file aside under such a name if it is damaged, or was not closed.
journal_is_sound() {
  lacks '\.journal~$' find /var/log/journal && journalctl --quiet --verify --file '/var/log/journal/*/*@*.journal'
}
