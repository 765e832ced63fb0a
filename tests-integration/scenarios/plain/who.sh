#!/bin/bash
# A trap that is left in the background names the job of cron, the timer and the login behind each change.

log=/root/who-night.log
file=/srv/who/app.conf

install -d /srv/who
printf '%s\n' workers=4 debug=no >$file
install /dev/stdin /usr/local/bin/tune-workers <<SCRIPT
#!/bin/sh
sed -i s/workers=4/workers=8/ $file
SCRIPT
install /dev/stdin /usr/local/bin/reset-debug <<SCRIPT
#!/bin/sh
sed -i s/debug=no/debug=yes/ $file
SCRIPT
echo 'backup ALL=(root) NOPASSWD: /usr/bin/chmod' >/etc/sudoers.d/who

logged() {
  grep -E -- "$1" $log || ! cat $log
}

whofs who --background --diff -l $log $file
check "status lists the watch" grep -F $file <(whofs status)
echo '* * * * * root /usr/local/bin/tune-workers' >/etc/cron.d/who

systemd-run --quiet --unit reset-debug --on-active 1 --timer-property AccuracySec=1 /usr/local/bin/reset-debug
check "a timer's script and unit are named" \
  within 10 logged "replaced  $file  sed\[[0-9]+\] .* reset-debug  root  reset-debug\.service"
check "its diff is logged" within 2 logged '^    \+debug=yes$'

# A login would set the audit uid like this.
(
  printf %s "$(id -u backup)" >/proc/self/loginuid
  as backup sudo chmod 600 $file
)
check "the login behind sudo is named, with both modes" \
  within 5 logged "mode changed  $file  644 .* 600  chmod.* root \(sudo by backup\)"

check "cron's job is named" \
  within 80 logged "replaced  $file  sed\[[0-9]+\] .* tune-workers .* cron  root  cron: /usr/local/bin/tune-workers"
rm /etc/cron.d/who
check "its diff is logged" within 2 logged '^    \+workers=8$'

whofs stop $file
check "no temporary file is mentioned" lacks '/srv/who/sed' cat $log
check "the log is root's alone" same "$(stat -c %U:%a $log)" root:600
check "the log lost nothing" lacks 'lost at least' cat $log
rm -r /srv/who /etc/sudoers.d/who /usr/local/bin/{tune-workers,reset-debug}
