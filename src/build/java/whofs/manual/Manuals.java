package whofs.manual;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.GZIPOutputStream;
import whofs.cli.Commands;

/** Writes the man page and the bash completion. The build runs it and leaves it out of the jar. */
public final class Manuals {
  private Manuals() {}

  /** The arguments are the directory to fill, laid out as /usr/share is, and the version. */
  public static void main(String[] args) throws IOException {
    Path share = Path.of(args[0]);
    Path pages = Files.createDirectories(share.resolve("man/man1"));
    try (OutputStream page =
        new GZIPOutputStream(Files.newOutputStream(pages.resolve("whofs.1.gz")))) {
      page.write(ManPage.of(Commands.all().getCommandSpec(), args[1]).getBytes(UTF_8));
    }
    Path completions = Files.createDirectories(share.resolve("bash-completion/completions"));
    Files.writeString(
        completions.resolve("whofs"), BashCompletion.of(Commands.all().getCommandSpec()));
  }
}
