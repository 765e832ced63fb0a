package whofs.it.fuse;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.it.support.Child;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Python;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/**
 * The base of checks that must give the same result in a mount as in a plain directory. The plain
 * run proves the check. A class shares one mount, and each check gets a directory of its own.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class Transparency {
  private static final String PYTHON_PRELUDE = Python.PRELUDE + "BENEATH = os.environ['BENEATH']\n";

  @RegisterExtension final Sandbox box = new Sandbox();
  private Shell root;
  private Path covered;
  private Path beneath;
  private Mount mount;

  /** Runs a check that takes a {@link Site} twice. */
  @Target(ElementType.METHOD)
  @Retention(RetentionPolicy.RUNTIME)
  @ParameterizedTest(name = "{0}")
  @MethodSource("sites")
  @interface PlainAndMounted {}

  /**
   * An empty directory that everyone may write to.
   *
   * @param root root's shell in it, where $BENEATH leads to the same directory past any mount
   */
  record Site(String name, Path path, Shell root) {
    Result sh(String script, Object... arguments) {
      return root.sh(script, arguments);
    }

    Result sh(User user, String script, Object... arguments) {
      return root.as(user).sh(script, arguments);
    }

    Result python(String script, Object... arguments) {
      return python(User.ROOT, script, arguments);
    }

    Result python(User user, String script, Object... arguments) {
      return root.as(user).python(PYTHON_PRELUDE + script, arguments);
    }

    Child startPython(String script) {
      return root.startPython(PYTHON_PRELUDE + script);
    }

    @Override
    public String toString() {
      return name;
    }
  }

  @BeforeAll
  final void mountOverOneOfTwoViews() {
    root = box.namespace();
    covered = box.directory();
    beneath = box.directory();
    root.run("mount", "--bind", covered, beneath).ok();
    mount = mountOver(root, covered);
  }

  Mount mountOver(Shell shell, Path directory) {
    return shell.mount(directory);
  }

  final Stream<Site> sites() {
    Path plain = box.directory("rwxrwxrwx");
    Path name = plain.getFileName();
    root.run("mkdir", "-m", "777", beneath.resolve(name)).ok();
    return Stream.of(
        site("plain", plain, plain), site("mounted", covered.resolve(name), beneath.resolve(name)));
  }

  final Log log() {
    return mount.log();
  }

  private Site site(String name, Path path, Path pastTheMount) {
    return new Site(name, path, root.in(path).env("BENEATH", pastTheMount));
  }
}
