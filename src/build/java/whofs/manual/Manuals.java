package whofs.manual;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import picocli.CommandLine.Model.CommandSpec;
import whofs.cli.Commands;

/** Writes the man pages and the completions. The build runs it and leaves it out of the jar. */
public final class Manuals {
  private Manuals() {}

  /** The arguments are the directory to fill, laid out as /usr/share is, and the version. */
  public static void main(String[] args) throws IOException {
    Path share = Path.of(args[0]);
    CommandSpec whofs = Commands.all().getCommandSpec();
    Map<String, CommandSpec> commands = new LinkedHashMap<>();
    whofs.subcommands().forEach((name, command) -> commands.put(name, command.getCommandSpec()));
    commands.put("stop", commands.get("unmount"));
    commands.put("umount", commands.get("unmount"));

    write(share.resolve("man/man1/whofs.1"), ManPage.ofWhofs(whofs, args[1]));
    write(
        share.resolve("man/man1/whofs-loggedfs.1"),
        ManPage.ofLoggedFs(Commands.asLoggedFs().getCommandSpec().name("whofs-loggedfs"), args[1]));
    write(share.resolve("bash-completion/completions/whofs"), BashCompletion.of(whofs, commands));
    write(share.resolve("zsh/site-functions/_whofs"), ZshCompletion.of(commands));
    write(share.resolve("fish/vendor_completions.d/whofs.fish"), FishCompletion.of(commands));
  }

  private static void write(Path file, String text) throws IOException {
    Files.createDirectories(file.getParent());
    Files.writeString(file, text);
  }
}
