#!/bin/bash
# A service's stdout, a cron job's logger and a daemon's syslog handler end in one file, through journald and rsyslogd.
# With eBPF each line gets its true sender. Without, the journal names those that it is sure of.

install /dev/stdin /usr/local/bin/printer.sh <<'SCRIPT'
#!/bin/sh
for i in $(seq 400); do echo "sent by printer.sh $i"; done
sleep infinity
SCRIPT
install /dev/stdin /usr/local/bin/backup.sh <<'SCRIPT'
#!/bin/bash
rm /etc/cron.d/senders
for i in {1..100}; do logger -t kernel "sent by backup.sh $i"; done
for i in {101..200}; do echo "sent by backup.sh $i"; done | logger -t sshd
SCRIPT
install /dev/stdin /usr/local/bin/shop.py <<'SCRIPT'
#!/usr/bin/python3
import logging, logging.handlers, time
logging.root.addHandler(logging.handlers.SysLogHandler('/dev/log'))
for i in range(400):
    logging.error('cron[1]: sent by shop.py %d', i)
    time.sleep(.01)
time.sleep(1000)
SCRIPT

# count LOG: prints how many lines have their true sender, a false one, and none.
count() {
  python3 - "$1" <<'PROGRAM'
import json, sys
counts = [0, 0, 0]
traced = {event.get('line'): event for event in map(json.loads, open('/root/traced.json'))}
for event in map(json.loads, open(sys.argv[1])):
    sender = event.get('sender')
    if 'sent by' in event.get('line', ''):
        line = [sender] + sender.get('parents', []) if sender else []
        is_right = any(event['line'].split()[-2] in each.get('script', '') for each in line)
        # The journal keeps no parents, and of a logger that has exited only the pid.
        if sender and 'notified' in sys.argv[1] and 'backup.sh' in event['line']:
            truth = traced[event['line']]
            is_right |= any(each['pid'] == sender['pid'] and each['comm'] == 'logger' == sender.get('comm', 'logger')
                            for each in [truth['sender']] + truth['relays'])
        counts[2 if not sender else 0 if is_right else 1] += 1
        if not is_right and (sender or counts[2] % 100 == 1):
            print(event['line'], sender, file=sys.stderr)
print(*counts)
PROGRAM
}

has_all() {
  same "$(grep -c 'sent by' "$1")" 1000
}

whofs tail -b --source ebpf --format json -l /root/traced.json /var/log/syslog
whofs tail -b --source fanotify --format json -l /root/notified.json /var/log/syslog
echo '* * * * * root /usr/local/bin/backup.sh' >/etc/cron.d/senders
within 80 test ! -e /etc/cron.d/senders
systemd-run --quiet --unit printer /usr/local/bin/printer.sh
systemd-run --quiet --unit shop /usr/local/bin/shop.py

check "all 1,000 lines come with eBPF" within 20 has_all /root/traced.json
check "and with fanotify" within 20 has_all /root/notified.json
check "eBPF lost nothing" lacks '"op":"lost"' cat /root/traced.json
check "eBPF names each true sender" same "$(count /root/traced.json)" "1000 0 0"
read -r right wrong unknown < <(count /root/notified.json)
check "the journal names no false sender ($right true, $unknown unknown)" same "$wrong" 0
check "the journal names most" test "$right" -ge 500
check "report adds up by sender" grep -Fx /usr/local/bin/shop.py <(whofs report --by sender /root/traced.json 2>&1)

for server in $(servers); do
  kill "$server"
done
within 10 lacks . servers
systemctl stop printer shop
rm /usr/local/bin/{printer.sh,backup.sh,shop.py}
