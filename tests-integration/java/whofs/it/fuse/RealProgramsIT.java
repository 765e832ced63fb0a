package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import whofs.it.support.Child;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** Debian's own programs, each checking its own data. */
final class RealProgramsIT extends Transparency {
  /** Makes a tree in the working directory with everything that an archiver has to keep. */
  private static final String AWKWARD_TREE =
      """
      mkdir -p sub/deeper; head -c 300k /dev/urandom >data; ln data sub/link; ln -s ../data sub/symlink
      mkfifo fifo; truncate -s 20M sparse; echo x >$'not \\xff utf-8'
      chown 61001:62001 data; chmod 4750 data; setfattr -n user.note -v kept data
      setfacl -m u:61002:r data; setfacl -d -m g:62002:rx sub
      find . -exec touch -h -d '2001-02-03 04:05:06.123456789' {} +
      """;

  /** Prints a line for each difference between two trees. */
  private static final String COMPARE = "rsync -aHAX --checksum --delete --dry-run -i $1/ $2/";

  @PlainAndMounted
  void rsyslogLosesNoLineToLogrotate(Site site) {
    Path state = box.directory();
    Shell shell = site.root().env("STATE", state).env("LOGS", site.path());
    shell
        .sh(
            """
            chmod 755 .
            cat >$STATE/rsyslog.conf <<END
            module(load="imuxsock" SysSock.Use="off")
            input(type="imuxsock" Socket="$STATE/socket")
            template(name="bare" type="string" string="%msg:2:$%\\n")
            action(type="omfile" file="$LOGS/app.log" template="bare")
            END
            """)
        .ok();
    // Under its own path, AppArmor would keep the daemon out of the scratch directories.
    String daemon =
        "cp /usr/sbin/rsyslogd $STATE; exec $STATE/rsyslogd -n -f $STATE/rsyslog.conf -i $STATE/pid";
    try (Child rsyslog = shell.startSh(daemon)) {
      Wait.until(() -> assertThat(state.resolve("socket")).exists());

      logHundredLines(shell, 1);
      rotate(shell, "copytruncate");
      logHundredLines(shell, 101);
      rotate(shell, "create");
      shell.signal("HUP", rsyslog.pid());
      Wait.until(
          () ->
              assertThat(Processes.descriptors(rsyslog.pid()))
                  .noneMatch(file -> file.endsWith("app.log.1")));
      logHundredLines(shell, 201);
    }

    shell.sh("cd $BENEATH; seq 300 | cmp - <(cat app.log.2 app.log.1 app.log)").ok();
  }

  @PlainAndMounted
  void sqliteInWalModeServesConcurrentWriters(Site site) {
    Result checked =
        site.sh(
            """
            sqlite3 db 'pragma journal_mode=wal; create table t(writer, n)'
            write() {
              for n in {1..50}; do echo "insert into t values($1, $n);"; done |
                sqlite3 -bail -cmd '.timeout 30000' -cmd 'pragma synchronous=normal' db
            }
            for writer in 1 2 3; do write $writer & writers+=($!); done
            for writer in "${writers[@]}"; do wait $writer; done
            sqlite3 db 'pragma integrity_check; select count(*), sum(n) from t'
            """);

    assertThat(checked.lines()).containsExactly("wal", "ok", "150|3825");
  }

  @PlainAndMounted
  void gitCommitsPacksAndClones(Site site) {
    Result history =
        site.sh(
            """
            git init -q origin; cd origin
            git config user.name tester; git config user.email tester@example.org
            for n in 1 2; do
              for f in {1..10}; do seq $((f * n * 100)) >file$f; done
              git add .; git commit -qm "version $n"
            done
            git gc -q; git clone -q . ../clone; cd ../clone
            git fsck --strict; git status --porcelain; diff -r -x .git . ../origin; git log --format=%s
            """);

    assertThat(history.lines()).containsExactly("version 2", "version 1");
  }

  @PlainAndMounted
  void rsyncKeepsEverything(Site site) {
    Path source = awkwardTree();

    site.sh("rsync -aHAX $1/ copy/", source).ok();

    assertThat(site.sh(COMPARE, source, "copy").lines()).isEmpty();
    assertThat(site.sh("cd $BENEATH; " + COMPARE, source, "copy").lines()).isEmpty();
  }

  @PlainAndMounted
  void tarUnpacksAndPacksEverything(Site site) {
    Path source = awkwardTree();
    Path returned = box.directory();

    site.sh(
            """
            export TAR_OPTIONS='--acls --xattrs --sparse --numeric-owner'
            mkdir copy; tar -C $1 -c . | tar -C copy -x; tar -C copy -c . | tar -C $2 -x
            """,
            source,
            returned)
        .ok();

    assertThat(site.sh(COMPARE, source, returned).lines()).isEmpty();
  }

  @PlainAndMounted
  void fioReadsBackWhatItWrote(Site site) {
    Result report =
        site.sh(
            """
            fio --size=2m --rw=randwrite --bsrange=4k-64k --verify=crc32c --verify_fatal=1 \\
              --name=buffered --name=direct --direct=1 --name=mapped --ioengine=mmap \\
              --name=queued --ioengine=libaio --direct=1 --iodepth=8
            """);

    assertThat(report.lines()).filteredOn(line -> line.contains("err= 0")).hasSize(4);
  }

  private Path awkwardTree() {
    Path tree = box.directory();
    box.shell().in(tree).sh(AWKWARD_TREE).ok();
    return tree;
  }

  private static void logHundredLines(Shell shell, int first) {
    int last = first + 99;
    shell.sh("seq $1 $2 | logger -u $STATE/socket", first, last).ok();
    Wait.until(() -> assertThat(shell.run("cat", "app.log").out()).endsWith("\n" + last + "\n"));
  }

  private static void rotate(Shell shell, String method) {
    shell
        .sh(
            """
            printf '%s {\\n rotate 5\\n %s\\n}\\n' $LOGS/app.log $1 >$STATE/logrotate.conf
            logrotate --force --state $STATE/status $STATE/logrotate.conf
            """,
            method)
        .ok();
  }
}
