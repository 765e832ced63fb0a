package whofs.it.install;

import static org.assertj.core.api.Assertions.assertThat;
import static whofs.it.install.Packages.DEB;
import static whofs.it.install.Packages.RPM;
import static whofs.it.install.Packages.TARBALL;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeSet;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.it.support.Line;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;

/** The .deb, the .rpm and the tarball, unpacked far from the checkout under paths with a space. */
@Tag(Tags.EXTENDED)
final class PackagesIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Path usr;
  private static Path opt;

  @BeforeAll
  static void unpack() {
    Path debRoot = BOX.directory().resolve("from deb");
    usr = debRoot.resolve("usr");
    opt = BOX.directory().resolve("from tar");
    BOX.shell().run("dpkg-deb", "--extract", DEB, debRoot).ok();
    BOX.shell()
        .sh("mkdir \"$2\"; tar -xf \"$1\" -C \"$2\" --strip-components=1", TARBALL, opt)
        .ok();
  }

  /** The Java of the build, and every other one from 17 on that is installed. */
  static TreeSet<Path> javaHomes() throws IOException {
    TreeSet<Path> homes = new TreeSet<>();
    homes.add(Path.of(System.getProperty("java.home")).toRealPath());
    Pattern recent = Pattern.compile("(?m)^JAVA_VERSION=\"(1[7-9]|[2-9]\\d)");
    try (DirectoryStream<Path> installed = Files.newDirectoryStream(Path.of("/usr/lib/jvm"))) {
      for (Path home : installed) {
        Path release = home.resolve("release");
        if (Files.exists(release) && recent.matcher(Files.readString(release)).find()) {
          homes.add(home.toRealPath());
        }
      }
    }
    return homes;
  }

  @ParameterizedTest
  @MethodSource("javaHomes")
  void debDoesTheMainJob(Path javaHome) throws IOException {
    assertMainJob(usr.resolve("bin/whofs"), javaHome);
  }

  @ParameterizedTest
  @MethodSource("javaHomes")
  void tarballDoesTheMainJob(Path javaHome) throws IOException {
    assertMainJob(opt.resolve("bin/whofs"), javaHome);
  }

  private static void assertMainJob(Path launcher, Path javaHome) throws IOException {
    Shell shell = BOX.shell().launcher(launcher).env("JAVA_HOME", javaHome);
    Path logs = BOX.directory();
    Path abc = logs.resolve("abc");
    shell.sh("echo earlier >$1; chmod 666 $1", abc).ok();
    Mount mount = shell.mount(logs);
    assertThat(Path.of("/proc/" + mount.serverPid() + "/exe").toRealPath()).startsWith(javaHome);

    long pid = shell.as(User.FIRST).sh("echo bla >$1", abc).ok().pid();

    String written = "4 bytes written to " + abc + " at offset 0";
    assertThat(mount.log().awaitMessage(written))
        .isEqualTo(new Line(written, true, pid, "bash", User.FIRST.uid()));
    String said = mount.launcher().err() + mount.unmount().err();
    assertThat(said).contains("unmounted " + logs).doesNotContainIgnoringCase("warning");
    assertThat(abc).hasContent("bla\n");
    Result report = shell.whofs("report", mount.logFile());
    assertThat(report.text()).contains("abc", "bash");
    assertThat(report.err()).isEmpty();
  }

  @Test
  void anyUserCanRunEitherUnderBothNames() {
    Shell user = BOX.shell().as(User.FIRST);
    for (Path whofs : List.of(usr.resolve("bin/whofs"), opt.resolve("bin/whofs"))) {
      assertThat(user.run(whofs, "--version").text()).matches("whofs \\d+\\.\\d+\\.\\d+.*");
    }
    for (Path loggedfs : List.of(usr.resolve("bin/whofs-loggedfs"), opt.resolve("bin/loggedfs"))) {
      assertThat(user.run(loggedfs, "-h").text()).contains("defaults of LoggedFS");
    }
  }

  @Test
  void anotherArchitectureIsRefused() {
    Path logs = BOX.directory();
    Shell shell = BOX.shell().env("WHOFS_JAVA_OPTS", "-Dos.arch=riscv64");

    Result refused = shell.run(opt.resolve("bin/whofs"), logs).hasStatus(1);

    assertThat(refused.err()).hasLineCount(1).contains("riscv64 is not supported", "arm64");
    assertThat(shell.isMounted(logs)).isFalse();
  }

  @Test
  void debSharesNoFileWithDebiansLoggedFs() {
    List<String> theirs = BOX.shell().run("dpkg-query", "--listfiles", "loggedfs").lines();
    List<String> ours =
        BOX.shell().in(usr).run("find", ".", "!", "-type", "d", "-printf", "/usr/%P\\n").lines();

    assertThat(theirs).contains("/usr/bin/loggedfs");
    assertThat(ours).contains("/usr/bin/whofs").doesNotContainAnyElementsOf(theirs);
  }

  @Test
  void dpkgMakesTheClassArchiveAndRemovesIt() {
    Path root = BOX.directory();
    Path archive = root.resolve("usr/lib/whofs/lib/whofs.jsa");
    List<String> dpkg =
        List.of(
            "dpkg",
            "--root=" + root,
            "--log=" + BOX.file("dpkg.log"),
            "--force-depends,script-chrootless");
    BOX.shell().sh("mkdir -p $1/var/lib/dpkg", root).ok();

    BOX.shell().run(dpkg, "--install", DEB).ok();
    assertThat(archive).isNotEmptyFile();
    // With this option Java refuses to start if the archive does not fit the jar.
    BOX.shell()
        .env("WHOFS_JAVA_OPTS", "-Xshare:on")
        .run(root.resolve("usr/bin/whofs"), "--version")
        .ok();
    BOX.shell().run(dpkg, "--remove", "whofs").ok();

    assertThat(root.resolve("usr")).doesNotExist();
    assertThat(usr.resolve("lib/whofs/lib")).isDirectoryNotContaining("glob:**.jsa");
    assertThat(opt.resolve("lib")).isDirectoryNotContaining("glob:**.jsa");
  }

  @Test
  void debDeclaresWhatItNeeds() {
    assertThat(BOX.shell().run("dpkg-deb", "--field", DEB, "Depends").text())
        .contains("java17-runtime-headless", "libfuse2t64 | libfuse2", "fuse3");
  }

  @Test
  void lintianAsksOnlyForTheOwnersLicenceAndAddress() {
    Result lintian =
        BOX.shell().run("lintian", "--allow-root", "--no-cfg", "--no-override", DEB).hasStatus(2);

    assertThat(found("(?m)(?<=^[EW]: whofs: )\\S+", lintian.out()))
        .as(lintian.out())
        .containsOnly(
            "no-copyright-file",
            "bogus-mail-host",
            "bogus-mail-host-in-debian-changelog",
            "root-in-contact");
  }

  @ParameterizedTest
  @CsvSource({"amd64, x86_64", "arm64, aarch64"})
  void eachArchitectureGetsItsOwnNativeLibrary(String debian, String machine) {
    String library = "/usr/lib/whofs/lib/jni/" + machine + "-Linux/libjffi-1.2.so";
    Path deb = Packages.deb(debian);
    Path rpm = Packages.rpm(machine);
    Path root = BOX.directory();

    assertThat(BOX.shell().run("dpkg-deb", "--field", deb, "Architecture").text())
        .isEqualTo(debian);
    assertThat(found("/\\S+\\.so", BOX.shell().run("dpkg-deb", "--contents", deb).text()))
        .containsExactly(library);
    assertThat(rpm(root, "-qp", "--queryformat", "%{ARCH}", rpm).text()).isEqualTo(machine);
    assertThat(found("/\\S+\\.so", rpm(root, "-qlp", rpm).text())).containsExactly(library);
  }

  /** The root has no shell, so the scripts are left out. */
  @Test
  void rpmInstallsVerifiesDoesTheMainJobAndIsRemoved() throws IOException {
    Path root = BOX.directory();
    assertThat(rpm(root, "--checksig", RPM).text()).endsWith("digests OK");
    assertThat(rpm(root, "--install", "--test", RPM).err())
        .contains("java-17-headless", "libfuse.so.2()(64bit) is needed", "fusermount is needed");

    rpm(root, "--install", "--nodeps", "--noscripts", RPM).ok();
    assertThat(rpm(root, "--verify", "--nodeps", "whofs").text()).isEmpty();
    assertThat(root.resolve("usr/lib/systemd/system/whofs@.service")).isNotEmptyFile();
    assertThat(root.resolve("usr/share/zsh/site-functions/_whofs")).isNotEmptyFile();
    assertMainJob(
        root.resolve("usr/bin/whofs"), Path.of(System.getProperty("java.home")).toRealPath());
    rpm(root, "--erase", "--noscripts", "whofs").ok();

    assertThat(BOX.shell().run("find", root.resolve("usr"), "-name", "*whofs*").lines()).isEmpty();
  }

  private static Result rpm(Path root, Object... arguments) {
    return BOX.shell().run("rpm", "--root", root, "--dbpath", "/database", arguments);
  }

  @Test
  void bothCarryTheExampleConfigurationAndTheUnit() {
    for (Path prefix : List.of(usr, opt)) {
      assertThat(prefix.resolve("share/doc/whofs/config/loggedfs-example.xml"))
          .hasSameBinaryContentAs(Sandbox.CHECKOUT.resolve("config/loggedfs-example.xml"));
      assertThat(prefix.resolve("lib/systemd/system/whofs@.service"))
          .hasSameBinaryContentAs(Sandbox.CHECKOUT.resolve("src/packaging/systemd/whofs@.service"));
    }
  }

  @Test
  void manPageHasEveryCommandAndOptionOfTheHelp() {
    Shell shell = BOX.shell().launcher(usr.resolve("bin/whofs")).env("MANWIDTH", 200);
    Result man = shell.run("man", "--warnings", "--manpath", usr.resolve("share/man"), "whofs");
    String commandList = shell.whofs("--help").text().split("Commands:", -1)[1];
    List<String> commands = found("(?m)(?<=^  )[a-z]+(?=  )", commandList.split("\n\n", -1)[0]);
    List<String> options = found("--[a-z][a-z-]+", shell.whofs("mount", "--help").text());

    assertThat(man.err()).isEmpty();
    assertThat(commands).contains("mount", "report");
    assertThat(commands)
        .allSatisfy(command -> assertThat(man.text()).containsIgnoringCase("\nWHOFS " + command));
    assertThat(options).contains("--log-max-size");
    assertThat(man.text()).contains(options);
  }

  @Test
  void manPageStartsWithExamples() {
    Shell shell = BOX.shell().env("MANWIDTH", 200).env("MANPATH", usr.resolve("share/man"));

    assertThat(shell.run("man", "whofs").text())
        .containsPattern("\\nNAME\\n.*\\n+EXAMPLES\\n +sudo whofs who /etc/resolv.conf +# ")
        .containsPattern("\\nWHOFS REPORT\\n +whofs report who.log\\* +# ");
    assertThat(shell.run("man", "whofs-loggedfs").text()).contains("The XML configuration");
    assertThat(shell.run("man", "mount.fuse.whofs").text()).contains("owner_only");
  }

  @Test
  void everyLibraryInTheJarHasItsLicenceListed() throws IOException {
    String listed = Files.readString(opt.resolve("share/doc/whofs/licenses/THIRD-PARTY"));
    List<String> prefixes = new ArrayList<>(found("(?<= )([a-z0-9]+/)+(?= )", listed));
    prefixes.add("whofs/");

    try (JarFile jar = new JarFile(opt.resolve("lib/whofs.jar").toFile())) {
      Stream<String> classes =
          jar.stream().map(JarEntry::getName).filter(n -> n.endsWith(".class"));
      assertThat(classes.filter(name -> prefixes.stream().noneMatch(name::startsWith))).isEmpty();
    }
  }

  private static List<String> found(String regex, String text) {
    return Pattern.compile(regex).matcher(text).results().map(MatchResult::group).toList();
  }
}
