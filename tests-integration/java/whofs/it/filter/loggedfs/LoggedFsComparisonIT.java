package whofs.it.filter.loggedfs;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.it.support.Child;
import whofs.it.support.Line;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** The same workload and configuration through Debian's loggedfs and ours give the same lines. */
final class LoggedFsComparisonIT {
  private static final Path OURS = Sandbox.LAUNCHER.resolveSibling("loggedfs");

  private static final String WORKLOAD =
      """
      umask 022
      echo bla >$1/new.log
      echo more >>$1/new.log
      echo again >$1/old_file
      cat $1/old_file
      cat $1/missing || true
      : <>$1/old_file
      /bin/echo text >"$1/two words.txt"
      (exec -a 'a name' touch $1/old_file)
      mkdir $1/sub
      mv $1/new.log $1/sub/moved
      ln $1/old_file $1/hard
      ln -s old_file $1/soft
      readlink $1/soft
      chmod 600 $1/old_file
      chown 1:1 $1/old_file
      chown 61001:62001 $1/old_file
      chgrp 2 $1/old_file
      truncate -s 10 $1/old_file
      sync $1/old_file
      mkfifo $1/fifo
      mknod $1/device c 1 3
      ls $1/sub
      stat -f $1/sub
      rmdir $1/sub || true
      rm $1/sub/moved
      rmdir $1/sub
      stat $1/{device,fifo,hard,'two words.txt'}
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  /**
   * A log without what differs on purpose. Releases come late and LoggedFS has no caller for them,
   * and how often a name is looked at is the kernel's affair.
   */
  private record Transcript(List<String> operations, List<String> releases, Set<String> looks) {
    static Transcript of(Path log, Path directory) {
      Transcript all = new Transcript(new ArrayList<>(), new ArrayList<>(), new TreeSet<>());
      List<Long> pids = new ArrayList<>();
      for (String text : Log.of(log).rawLines()) {
        if (text.endsWith(" ]")) {
          all.add(
              Line.parse(text.replace(directory.toString(), "DIR").replace("DIR/ ", "DIR ")), pids);
        }
      }
      all.releases().sort(null);
      return all;
    }

    private void add(Line line, List<Long> pids) {
      String message = line.message() + (line.succeeded() ? "" : " failed");
      if (message.startsWith("release ")) {
        releases.add(message);
      } else if (!message.startsWith("getattr ")) {
        if (!pids.contains(line.pid())) {
          pids.add(line.pid());
        }
        operations.add(
            "%s: '%s' uid %d process %d"
                .formatted(message, line.comm(), line.uid(), pids.indexOf(line.pid())));
      } else if (!message.equals("getattr DIR")) {
        looks.add(message);
      }
    }

    String text() {
      return String.join("\n", operations) + releases + looks;
    }
  }

  @Test
  void everyOperationReadsTheSame() {
    Transcript reference = throughDebians(List.of());

    Transcript ours = throughOurs(List.of(), null);

    assertThat(reference.text())
        .contains(
            "utimens DIR/old_file: 'a name'", "'/bin/echo'", "uid 61002", "rmdir DIR/sub failed");
    assertSame(ours, reference);
  }

  @ParameterizedTest
  @MethodSource
  void configurationsSelectTheSame(byte[] xml, String kept, String dropped, String warning)
      throws IOException {
    List<Object> options = List.of("-c", Files.write(box.file("rules.xml"), xml));
    Transcript reference = throughDebians(options);

    Transcript ours = throughOurs(options, warning);

    assertThat(reference.text()).contains(kept);
    if (dropped != null) {
      assertThat(reference.text()).doesNotContain(dropped);
    }
    assertSame(ours, reference);
  }

  static Stream<Arguments> configurationsSelectTheSame() throws IOException {
    String everything = rule("include", ".*", "*", ".*", ".*");
    String lookahead = rule("include", "/(?!new)[a-z]+\\_file$", "*", "read|^open$", "SUCC");
    String byUserOrResult =
        rule("include", ".*", "61002", "write|mknod", ".*")
            + rule("include", ".*", "*", ".*", "FAILURE");
    String latin = "<?xml version='1.0' encoding='ISO-8859-1'?><!-- caf\u00e9 -->";
    String star = rule("include", ".*", "*", "*", ".*") + rule("include", ".*", "*", "link", ".*");
    String logs = rule("exclude", "\\.log$", "*", ".*", ".*");
    String nameless = config(everything, logs).replace("Name=\"true\"", "Name=\"false\"");
    return Stream.of(
        argumentSet(
            "the shipped example",
            Files.readAllBytes(Sandbox.CHECKOUT.resolve("config/loggedfs-example.xml")),
            "chmod",
            "readdir",
            null),
        argumentSet(
            "lookahead and \\_, with a BOM and CRLF",
            ("\ufeff" + config(lookahead, "").replace("\n", "\r\n")).getBytes(UTF_8),
            "open readwrite",
            "writeonly",
            null),
        argumentSet(
            "uid or result, in UTF-16",
            config(byUserOrResult, "").getBytes(UTF_16),
            "DIR/theirs",
            "chmod",
            null),
        argumentSet(
            "an exclude and no names, in Latin-1",
            (latin + nameless).getBytes(ISO_8859_1),
            "mkdir DIR/sub 755: ''",
            "new.log",
            null),
        argumentSet(
            "a star for an action",
            config(star, "").getBytes(UTF_8),
            "readlink",
            "write",
            "rules.xml.*3.*\\.\\*"),
        argumentSet(
            "excludes without an include",
            config("", logs).getBytes(UTF_8),
            "written to DIR/new.log",
            null,
            "rules.xml, line 4: .*add <include"));
  }

  @Test
  void disabledLogStaysEmpty() throws IOException {
    String xml =
        config(rule("include", ".*", "*", ".*", ".*"), "")
            .replace("logEnabled=\"true\"", "logEnabled=\"false\"");
    List<Object> options = List.of("-c", Files.writeString(box.file("rules.xml"), xml));

    Transcript ours = throughOurs(options, "logs nothing");

    assertThat(ours.operations()).isEmpty();
    assertSame(ours, throughDebians(options));
  }

  private static void assertSame(Transcript ours, Transcript reference) {
    assertThat(ours.operations()).containsExactlyElementsOf(reference.operations());
    assertThat(ours.releases()).containsExactlyElementsOf(reference.releases());
    assertThat(ours.looks()).containsExactlyElementsOf(reference.looks());
  }

  private static String rule(
      String kind, String extension, String uid, String action, String result) {
    return "<%s extension=\"%s\" uid=\"%s\" action=\"%s\" retname=\"%s\"/>\n"
        .formatted(kind, extension, uid, action, result);
  }

  private static String config(String includes, String excludes) {
    return """
        <loggedFS logEnabled="true" printProcessName="true">
        <includes> <!-- a comment -->
        %s</includes>
        <excludes>%s</excludes>
        </loggedFS>
        """
        .formatted(includes, excludes);
  }

  /** In the foreground, because as a daemon it would write to the machine's syslog. */
  private Transcript throughDebians(List<Object> options) {
    Path directory = prepared();
    Path log = box.file("debian.log");
    Child server =
        box.shell().start("/usr/bin/loggedfs", "-f", "-p", "-l", log, options, directory);
    Wait.until(() -> assertThat(box.shell().isMounted(directory)).as(server::err).isTrue());
    work(directory);
    server.finish().ok();
    return Transcript.of(log, directory);
  }

  private Transcript throughOurs(List<Object> options, String warning) {
    Path directory = prepared();
    Path log = box.file("ours.log");
    Mount mount = box.shell().mountWith(directory, OURS, "-f", "-p", "-l", log, options, directory);
    if (warning != null) {
      assertThat(mount.allowWarning(warning).launcher().err()).containsPattern(warning);
    }
    work(directory);
    mount.launcher().finish().ok();
    return Transcript.of(log, directory);
  }

  private Path prepared() {
    Path directory = box.directory("rwxrwxrwx");
    box.shell().sh("echo old >$1/old_file", directory).ok();
    return directory;
  }

  private void work(Path directory) {
    box.shell().sh(WORKLOAD, directory).ok();
    box.shell().as(User.SECOND).sh("umask 077; echo mine >$1/theirs", directory).ok();
    box.shell().sh("stat $1/theirs; umount $1", directory).ok();
  }
}
