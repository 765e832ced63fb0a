#!/bin/bash
# A watch of / covers the filesystems that are mounted below it, as that of any other directory does.

log=/root/root-directory.log

whofs watch --background --source ebpf --op write --include 'top-*' -l $log /
for file in /var/tmp/top-disk /dev/shm/top-memory; do
  echo hello >$file
  check "a write to $file is logged" within 5 grep -F "6 bytes written to $file at offset 0" $log
  rm $file
done
whofs stop /
