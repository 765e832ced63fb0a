package whofs.it.guide;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Sandbox;
import whofs.it.support.Tags;

/** The sections of docs/guide.md whose output takes eBPF. */
@Tag(Tags.GUEST_ONLY)
final class TracedGuideIT {
  static final List<String> HEADINGS =
      List.of("What does this command touch?", "Where does it look for its configuration?");

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void runGivesWhatTheGuideShows() throws IOException {
    Guide guide = new Guide(Files.readString(Sandbox.CHECKOUT.resolve("docs/guide.md")));
    guide.drop(heading -> !HEADINGS.contains(heading));
    Machine machine = new Machine(box).withRealPids();

    HEADINGS.forEach(heading -> new Section(guide, machine, heading, Shape.Names.CERTAIN).run());
    guide.assertAllTaken();
  }
}
