package whofs.it.install;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;

/** The completions of the .deb, in the real shells. */
@Tag(Tags.EXTENDED)
final class CompletionIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  /** Each is typed after "whofs " and followed by a tab. */
  private static final List<String> TYPED =
      List.of(
          "unm",
          "report --foll",
          "--loss",
          "mount --format j",
          "-c no",
          "holders no",
          "who --source fa",
          "search --op ren",
          "stop --fo",
          "umount --fo",
          "top --sum di",
          "run --eve",
          "odd");

  private static final List<String> COMPLETED =
      List.of(
          "unmount",
          "report --follow",
          "--lossless",
          "mount --format json",
          "-c notes",
          "holders notes",
          "who --source fanotify",
          "search --op rename",
          "stop --force",
          "umount --force",
          "top --sum dir",
          "run --events",
          "odd$(echo name)");

  private static Path share;
  private static Shell shell;

  @BeforeAll
  static void unpack() {
    Path root = BOX.directory();
    share = root.resolve("usr/share");
    shell = BOX.shell().in(BOX.directory()).env("HOME", BOX.directory());
    shell.run("dpkg-deb", "--extract", Packages.DEB, root).ok();
    shell.run("touch", "notes", "odd$(echo name)").ok();
  }

  @Test
  void bash() {
    String typing =
        """
        {
          printf '. %q; whofs() { echo "$*"; }\\n' "$1"
          printf 'whofs %s\\t\\n' "${@:2}"
        } | setsid --wait bash --norc -i
        """;

    assertThat(shell.sh(typing, share.resolve("bash-completion/completions/whofs"), TYPED).lines())
        .isEqualTo(COMPLETED);
  }

  /** zsh completes only on a terminal. */
  @Test
  void zsh() {
    String typing =
        """
        zmodload zsh/zpty
        zpty terminal zsh -f -i
        zpty -w terminal "fpath=(${(q)1} \\$fpath); autoload compinit; compinit -u -D"
        zpty -w terminal 'whofs() { print -r -- "$*" >>~/completed }'
        for words in "${@:2}"; zpty -w terminal "whofs $words"$'\\t'
        zpty -w terminal exit
        zpty -r terminal >&2
        cat ~/completed
        """;

    assertThat(
            shell
                .env("TERM", "vt100")
                .run(
                    "zsh",
                    "-f",
                    "-c",
                    typing,
                    "zsh",
                    share.resolve("zsh/vendor-completions"),
                    TYPED)
                .lines())
        .isEqualTo(COMPLETED);
  }

  /**
   * fish loads completions only for a command that exists, and prints each as word, tab, meaning.
   */
  @Test
  void fish() {
    String asking =
        """
        set -p fish_complete_path $argv[1]
        function whofs; end
        for words in $argv[2..]
            set offers (complete --do-complete "whofs $words" | string split --fields 1 \\t)
            echo (string replace --regex -- '[^ ]*$' '' $words)$offers[1]
        end
        """;

    assertThat(
            shell
                .run(
                    "fish",
                    "--no-config",
                    "-c",
                    asking,
                    "--",
                    share.resolve("fish/vendor_completions.d"),
                    TYPED)
                .lines())
        .isEqualTo(COMPLETED);
  }
}
