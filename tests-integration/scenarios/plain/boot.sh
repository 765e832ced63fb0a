#!/bin/bash
# The boot before this one had whofs in its fstab. It must have shut down cleanly, and lost nothing.

console=/run/job/previous-console
check "systemd unmounted /var/log" grep -aE 'Unmounted .*/var/log' $console
# systemd gives up on a process after 90 s, and the console shows only the wait.
check "nothing failed or hung" \
  lacks 'FAILED|DEPEND|TIME |[Oo]rdering cycle|stop.*running.*\(1min|shutdown\[1\]: (Waiting|Failed|Unable)' cat $console
check "the root filesystem was clean" lacks 'EXT4-fs.*(recovery|orphan)' dmesg
check "the journal is sound" journal_is_sound
check "each line is still in syslog once" has_once fstab with_rotated /var/log/syslog
check "each line is still in the journal once" has_once fstab journal
check "the shutdown's lines are in their file" diff /var/log/last.log <(lines_of shutdown root)
check "the log names their writer" grep -E 'bytes written to /var/log/last\.log .* cat uid = 0 ' /var/log/who.log
check "the log lost nothing" lacks 'events lost' cat /var/log/who.log
