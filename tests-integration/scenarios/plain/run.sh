#!/bin/bash
# What 'whofs run' lists for dpkg -i is the difference between two snapshots of the real system.

snapshot() {
  find /etc /opt /usr/local /usr/share/doc /var/lib/dpkg /var/cache /var/log/dpkg.log \
    -type d -printf '%p\t%m %U\n' -o -printf '%p\t%m %U %i %s %T@\n' | sort
}

# Prints each path that differs between two snapshots.
difference() {
  comm -3 "$1" "$2" | sed 's/^\t//; s/\t.*//' | sort -u
}

# Prints the paths of a list, without those of directories whose attributes were only set again.
changes_in() {
  python3 -c '
import json, sys
for each in map(json.loads, open(sys.argv[1])):
    if each.get("change") not in (None, "temporary") and not ("directory" in each and "attributes" in each):
        print(each["path"], each.get("from", each["path"]), sep="\n")' "$1" | grep -v '^/run/' | sort -u
}

touch /var/log/dpkg.log
version=0
for source in ebpf fanotify ebpf; do
  version=$((version + 1)) package=/root/package$version
  mkdir -p $package/{DEBIAN,etc,opt/app/v$version}
  printf 'Package: app\nVersion: %s\nArchitecture: all\nMaintainer: none\nDescription: app\n' $version >$package/DEBIAN/control
  printf '#!/bin/sh\necho %s >>/etc/app.history\n' $version >$package/DEBIAN/postinst
  chmod 755 $package/DEBIAN/postinst
  echo $version | tee $package/{etc/app.conf,opt/app/program,opt/app/v$version/data} >/dev/null
  dpkg-deb -Znone --build $package $package.deb >/dev/null

  snapshot >/root/before
  whofs run --source $source --format json -l $package.list -- dpkg -i $package.deb >/dev/null 2>&1
  snapshot >/root/after
  check "nothing but the host's share is said to be missed, with $source" \
    lacks '"op":"warning"' grep -v 'cannot watch /run/job as' $package.list
  check "version $version, with $source" diff <(difference /root/before /root/after) <(changes_in $package.list)
done
dpkg --purge app >/dev/null
