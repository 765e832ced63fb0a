package whofs.control;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import whofs.control.ClosingLine.Kind;
import whofs.error.UserError;

final class UnmountReplyTest {
  private static final List<ClosingLine> LINES =
      List.of(
          ClosingLine.note("unmounted /srv"),
          ClosingLine.of(Kind.STALLED, "3 events will be written when it moves again"),
          ClosingLine.of(Kind.DRAINING, "files that are still open keep working"));

  /** As the releases f598911 and cc24b5e send it, and expect it. */
  private static final String PLAIN =
      """
      0whofs: unmounted /srv
      whofs: the log is stalled; 3 events will be written when it moves again
      whofs: draining: files that are still open keep working""";

  @Test
  void theEarlierReleasesAndThisOneUnderstandEachOther() {
    assertThat(UnmountReply.encode(LINES, false)).isEqualTo(PLAIN);
    assertThat(UnmountReply.decode(PLAIN, false, 7)).isEqualTo(new UnmountReply(7, LINES));
  }

  @Property(seed = "1")
  void aTypedLineKeepsItsKindWhateverItSays(@ForAll Kind kind, @ForAll String text) {
    List<ClosingLine> lines =
        List.of(new ClosingLine(kind, "whofs: draining: =" + text.replace("\0", "")), LINES.get(0));

    assertThat(UnmountReply.decode(UnmountReply.encode(lines, true), true, 7).lines())
        .isEqualTo(lines);
  }

  @Test
  void aKindOfALaterReleaseIsShownAsANote() {
    UnmountReply reply = UnmountReply.decode("0LATER=whofs: \033news", true, 7);

    assertThat(reply.serverStays()).isFalse();
    assertThat(reply.texts()).containsExactly("whofs: \\x1bnews");
  }

  @Test
  void aFailureIsThrownAndJunkIsNoReply() {
    assertThatThrownBy(
            () ->
                UnmountReply.decode(
                    UnmountReply.encode(UserError.failed("it is covered")), true, 7))
        .isInstanceOf(UserError.class)
        .hasMessage("it is covered");
    assertThat(UnmountReply.decode("junk", true, 7)).isNull();
  }
}
