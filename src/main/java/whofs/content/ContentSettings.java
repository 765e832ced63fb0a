package whofs.content;

import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * What the user wants to know of the text that is written.
 *
 * @param isTail every line that is added to a text file is wanted, and nothing else
 * @param grep whether a line matches; null without --grep
 * @param wantsData each write is to carry its bytes
 * @param hasSeveralFiles the user has named a directory, or more than one file
 */
public record ContentSettings(
    boolean isTail, @Nullable Predicate<String> grep, boolean wantsData, boolean hasSeveralFiles) {
  public static final ContentSettings NONE = new ContentSettings(false, null, false, false);

  /** Whether any file is read. */
  public boolean isSet() {
    return wantsLines() || wantsData;
  }

  /** Whether an event for each line takes the place of all other events. */
  public boolean wantsLines() {
    return isTail || grep != null;
  }
}
