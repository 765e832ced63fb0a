#!/bin/sh
# Sets up the files and programs that docs/guide.md speaks of. It is process 1 of namespaces of its own.
# Arguments: an empty directory, the checkout, and the JDK.
set -eu

scratch=$1 checkout=$2 jdk=$3
[ $$ -eq 1 ] || { echo "this hides /srv, /root and /opt, so it runs only under GuideIT" >&2 && exit 2; }

mount -n -t tmpfs tmpfs "$scratch"
for directory in /srv /root /opt; do
  mkdir "$scratch$directory"
  for needed in "$checkout" "$jdk"; do
    case $needed in "$directory"/*)
      mkdir -p "$scratch$needed"
      mount -n --bind "$needed" "$scratch$needed"
      ;;
    esac
  done
  mount -n --rbind "$scratch$directory" $directory
done
umount -n -l "$scratch"

umask 022
install -d /opt/bin /opt/app /srv/who /srv/site /srv/www
install -d -o www-data /srv/logs /srv/spool /srv/uploads
ln -s "$checkout/mount-scripts/whofs" /opt/bin/whofs
printf '%s\n' workers=4 debug=no >/srv/who/app.conf
install -m 640 /dev/null /srv/site/config.php
install -m 600 /dev/null /srv/www/secret.key
install -m 644 -o www-data /dev/null /srv/uploads/invoice.pdf
install -m 644 -o www-data /dev/null /srv/logs/abc

program() {
  printf '#!/bin/sh\n%s\n' "$2" >"/opt/bin/$1"
  chmod 755 "/opt/bin/$1"
}

# The tests are root already, and the real sudo would write to the machine's syslog.
program sudo 'exec "$@"'
program as-www-data 'exec setpriv --reuid=www-data --regid=www-data --clear-groups "$@"'
program reset-debug 'sed -i s/debug=no/debug=yes/ /srv/who/app.conf'
program tune-workers 'sed -i s/workers=4/workers=8/ /srv/who/app.conf'
program nightly-export 'echo ready >&2; while read -r _; do echo retry 3 of 5; done'
program tidy-uploads 'find /srv/uploads -type f -delete'

cat >/opt/app/app.py <<'END'
# A daemon that keeps its log open, and appends as many bytes as each line of its input says.
import sys
with open('/srv/logs/app.log', 'ab', buffering=0) as log:
    print('ready', flush=True)
    for line in sys.stdin:
        print(log.write(b'x' * int(line)), flush=True)
END
cat >/opt/app/spooler.py <<'END'
print('ready', flush=True)
for line in open(0):
    for i in range(1500):
        open('/srv/spool/%d' % i, 'wb').write(bytes(65536))
    print('done', flush=True)
END
install -m 666 /dev/null /srv/shop.log
cat >/opt/app/cart.py <<'END'
print('ready', flush=True)
for request in open(0):
    print('GET /cart 200', file=open('/srv/shop.log', 'a'), flush=True)
END
echo "open('/srv/www/secret.key')" >/opt/app/shop.py
cat >/opt/app/mailer.py <<'END'
import os
names = ['/srv/mailer/mailer.conf', os.path.expanduser('~/.mailerrc'), '/srv/who/app.conf']
open(next(filter(os.path.exists, names))).read()
END
mkdir -p /srv/media/shop/static /srv/cron.d
for i in $(seq 40); do head -c 35000 /dev/zero >"/srv/media/shop/static/$i"; done
touch /srv/cron.d/old-shop
program install-shop 'cp -R /srv/media/shop /opt
sed -i s/^debug=.*/debug=no/ /srv/who/app.conf
chmod 600 /srv/site/config.php
rm /srv/cron.d/old-shop
echo done >/srv/install.lock && rm /srv/install.lock'

echo ready
# Process 1 must reap the servers that outlive their launchers, which a waiting shell does.
sleep infinity &
wait
