#!/bin/bash
# The standalone archive works on a Debian that has only its essential packages: no Java, libfuse or libbpf.

root=/var/lib/minimal
mount --bind $root $root
mount --make-private $root
for directory in proc sys dev; do
  mount --rbind --make-rslave /$directory $root/$directory
done
trap 'umount --lazy $root' EXIT

there() {
  env -i PATH=/opt/whofs/bin:/usr/sbin:/usr/bin chroot $root "$@"
}

check "the system has none of them" lacks . find $root/usr -name java -o -name 'libfuse*' -o -name 'libbpf*' -o -name 'libelf*'
mkdir $root/opt/whofs $root/srv/logs
tar -xf /run/checkout/target/whofs-*-linux-*.tar.gz -C $root/opt/whofs --strip-components=1

there whofs -l /root/mount.log /srv/logs
there sh -c 'echo bla >/srv/logs/abc'
check "a mount logs a write" within 5 grep -F '4 bytes written to /srv/logs/abc at offset 0' $root/root/mount.log
there whofs unmount /srv/logs

there whofs who --background --source ebpf -l /root/who.log /srv/logs
there sed -i s/bla/other/ /srv/logs/abc
check "who names a change, with eBPF" within 5 grep -E 'replaced +/srv/logs/abc +sed' $root/root/who.log
there whofs stop /srv/logs

there timeout 600 whofs top --duration 3s /srv/logs >/root/top.out 2>/root/top.err &
within 30 grep -F 'with eBPF' /root/top.err
there dd if=/dev/zero of=/srv/logs/big bs=1000 count=500 status=none
wait $!
check "top has the writer" grep -E '^dd\[.* 500 kB .*/srv/logs/big' /root/top.out
