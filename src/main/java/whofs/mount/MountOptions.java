package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import whofs.error.UserError;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;

/** The options that a mount is made with: the user's, and the real filesystem's restrictions. */
public final class MountOptions {
  /**
   * The options that are passed on to libfuse. None of them can change who may do what to a file.
   */
  private static final Pattern PASSED_ON =
      Pattern.compile(
          "r[ow]|(no)?(suid|dev|exec|atime)|a?sync|dirsync|direct_io|kernel_cache|fsname=[\\w./:+-]{1,100}"
              + "|max_read=[1-9][0-9]{0,8}|(entry|negative|attr)_timeout=[0-9]{1,6}(\\.[0-9]{1,9})?");

  /** The options that are accepted and ignored, since whofs always behaves as they ask. */
  private static final Set<String> ALWAYS_ON =
      Set.of(
          "",
          "defaults",
          "nonempty",
          "use_ino",
          "default_permissions",
          "big_writes",
          "atomic_o_trunc",
          "auto_unmount",
          "hard_remove");

  private static final List<String> RESTRICTIONS = List.of("ro", "nosuid", "nodev", "noexec");

  private final List<String> given = new ArrayList<>();
  private boolean allowOther;
  private boolean allowRoot;

  /** {@code lists} are the values of {@code -o}. */
  public MountOptions(List<String> lists, boolean allowOther) {
    this.allowOther = allowOther;
    for (String option : String.join(",", lists).split(",", -1)) {
      if (option.equals("allow_other") || option.equals("allow_root")) {
        this.allowRoot = option.equals("allow_root");
        this.allowOther = !allowRoot;
      } else if (PASSED_ON.matcher(option).matches()) {
        // In "nosuid,suid" the later option wins. The earlier is removed, so that no search of the
        // list finds it.
        given.removeIf(("no" + option)::equals);
        given.add(option);
      } else if (!ALWAYS_ON.contains(option)) {
        throw UserError.usage(
            "unknown or unsafe mount option '"
                + escape(option)
                + "'; use any of:\nro, noexec, nosuid, nodev, noatime, sync, dirsync, allow_other, allow_root, direct_io, kernel_cache, fsname=, max_read=, attr_timeout=, entry_timeout=, negative_timeout=");
      }
    }
  }

  boolean admitsOthers() {
    return allowOther || allowRoot;
  }

  /**
   * Returns the options for mounting over a directory. Later options win, so the real filesystem's
   * restrictions come last: the mount never allows more than the real filesystem does.
   */
  List<String> forMount(
      String directory, MountTable table, boolean privileged, Consumer<String> warnings) {
    List<String> options =
        new ArrayList<>(List.of("fsname=whofs", "subtype=" + Mount.WHOFS_SUBTYPE));
    if (privileged) {
      options.addAll(List.of("suid", "dev"));
    }
    if (admitsOthers()) {
      options.add(allowRoot ? "allow_root" : "allow_other");
    }
    options.addAll(given);
    Mount real = table.containing(directory);
    for (String restriction : RESTRICTIONS) {
      if (real != null && real.options().contains(restriction)) {
        options.add(restriction);
      }
    }
    // A nested mount's ro and noexec are enforced file by file. nosuid and nodev can be set only on
    // the whole mount.
    for (Mount nested : table.below(directory)) {
      if (privileged && nested.fuseOwner() > 0 && !nested.options().contains("allow_other")) {
        warnings.accept(
            escape(nested.point())
                + " is a user's private FUSE mount, and is closed even to that user while whofs is mounted; use 'whofs watch' if it is needed");
      }
      if (nested.options().contains("noexec") && !options.contains("noexec")) {
        warnings.accept(
            escape(nested.point())
                + " is mounted noexec: its programs will not run, but can be mapped as code; add -o noexec to stop that too");
      }
      for (String restriction : List.of("nosuid", "nodev")) {
        if (privileged
            && nested.options().contains(restriction)
            && !options.contains(restriction)) {
          options.add(restriction);
          warnings.accept(
              escape(nested.point())
                  + " is mounted "
                  + restriction
                  + ", so all of "
                  + escape(directory)
                  + " will be");
        }
      }
    }
    return options;
  }
}
