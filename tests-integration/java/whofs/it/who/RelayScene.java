package whofs.it.who;

import java.util.List;

/**
 * A line that reaches a file through other programs. Each scene runs in a directory of its own, and
 * its line ends in "of" and the scene's name. Its sockets and FIFOs are in $SIDE, outside the tree,
 * since a mount would cut them off.
 *
 * @param daemon what runs from before the watch starts
 * @param sender the script that the line is from, or that has run the program that it is from
 * @param relays the programs between, in their order
 */
record RelayScene(String name, String daemon, String command, String sender, String relays) {
  /**
   * The senders stay until their line is in the file, unless the scene is about one that does not.
   */
  static final String SCRIPTS =
      """
      echo 'echo "text of ${PWD##*/}"' >brief.sh
      echo 'echo "text of ${PWD##*/}"; until grep -qs "of ${PWD##*/}" f; do :; done' >job.sh
      echo 'logger -u $SIDE/socket -t kernel --id=1 text of "${PWD##*/}"' >liar.sh
      echo 'read go <$SIDE/go; echo "text of ${PWD##*/}"; exec sleep infinity' >service.sh
      cat >app.py <<'END'
      import logging, logging.handlers, os
      logging.root.addHandler(logging.handlers.SysLogHandler(os.environ['SIDE'] + '/socket'))
      logging.error('app: text of handler')
      END
      """;

  private static final String RSYSLOG =
      """
      printf 'global(net.enableDNS="off")\\nmodule(load="imuxsock" SysSock.Name="%s")\\n*.* %s\\n' $SIDE/socket $PWD/f >conf
      (until [ -S $SIDE/socket ]; do sleep .05; done; echo ready) &
      exec rsyslogd -n -f $PWD/conf -i NONE
      """;

  private static final String SUPERVISOR =
      """
      mkfifo $SIDE/go
      printf '[supervisord]\\nlogfile=/dev/null\\nlogfile_maxbytes=0\\n[program:p]\\ncommand=sh ../../service.sh\\nstdout_logfile=f\\n' >conf
      (until [ -e f ]; do sleep .05; done; echo ready) &
      exec supervisord -n -s -c conf
      """;

  /**
   * Podman's log driver. Its runtime only starts the service, since namespaces make no difference
   * to it.
   */
  private static final String CONMON =
      """
      mkfifo $SIDE/go
      printf '#!/bin/sh\\ncd %s; sh ../../service.sh & printf $! >$SIDE/pid\\n' $PWD | install /dev/stdin $SIDE/runtime
      (until [ -s $SIDE/pid ]; do sleep .05; done; echo ready) &
      exec conmon --sync -c c -u c -n c -r $SIDE/runtime -b $SIDE -p $SIDE/pid --socket-dir-path $SIDE -l k8s-file:$PWD/f
      """;

  static final List<RelayScene> ALL =
      List.of(
          new RelayScene("tee", "", "sh ../../job.sh | tee f", "job.sh", "tee"),
          new RelayScene("gone", "", "sh ../../brief.sh | cat >f", "brief.sh", "cat"),
          new RelayScene(
              "three", "", "sh ../../job.sh | cat | tee | cat >f", "job.sh", "cat tee cat"),
          new RelayScene(
              "fifo",
              "mkfifo $SIDE/p; exec 3<>$SIDE/p 4>&1 >f; echo ready >&4; exec cat <&3",
              "sh ../../job.sh >$SIDE/p",
              "job.sh",
              "cat"),
          new RelayScene("false-tag", RSYSLOG, "sh ../../liar.sh", "liar.sh", "rsyslogd"),
          new RelayScene(
              "logger",
              RSYSLOG,
              "sh ../../job.sh | logger -u $SIDE/socket",
              "job.sh",
              "logger rsyslogd"),
          new RelayScene("handler", RSYSLOG, "python3 ../../app.py", "app.py", "rsyslogd"),
          new RelayScene("supervisor", SUPERVISOR, "echo >$SIDE/go", "service.sh", "supervisord"),
          new RelayScene("container", CONMON, "echo >$SIDE/go", "service.sh", "conmon"));
}
