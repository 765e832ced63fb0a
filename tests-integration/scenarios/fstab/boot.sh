#!/bin/bash
# The fstab line mounts before the daemons start, and logs them. The next boot judges the shutdown.

check "whofs covers /var/log" same "$(findmnt --noheadings --output FSTYPE /var/log)" fuse.whofs
check "systemd has the mount" systemctl is-active var-log.mount
check "services wait for it" grep -w local-fs.target <(systemctl show --property Before var-log.mount)
check "rsyslog writes through it" grep ^fuse <(stat -L --file-system --format %T /proc/"$(pidof rsyslogd)"/fd/*)

log_round fstab
check "each line is in syslog once" within 5 has_once fstab with_rotated /var/log/syslog
check "each line is in the journal once" within 2 has_once fstab journal
check "the log names rsyslog" within 2 grep -E 'bytes written to /var/log/syslog .* rsyslogd uid = 0 ' /var/log/who.log
check "the log names journald" within 2 grep -E ' /var/log/journal/.* systemd-journal uid = 0 ' /var/log/who.log
journalctl --rotate

# This unit is stopped, and so logs, while the shutdown is under way.
lines_of shutdown root >/run/last-lines
systemd-run --quiet --unit last-lines --remain-after-exit \
  --property 'ExecStop=/bin/sh -c "cat /run/last-lines >>/var/log/last.log"' true
