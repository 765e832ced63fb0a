package whofs.top;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.report.UsageFormat;
import whofs.terminal.FullScreen;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;
import whofs.terminal.Terminal;
import whofs.text.Amounts;
import whofs.totals.Order;
import whofs.totals.Sum;
import whofs.totals.UsageRow;
import whofs.totals.UsageTable;

/** The live table on a terminal, and its keys. */
final class TopScreen {
  /** How soon a resize or a signal takes effect. */
  static final Duration TICK = Duration.ofMillis(100);

  /** The first table comes early. */
  private static final Duration FIRST_INTERVAL = Duration.ofMillis(300);

  private static final String MARK = "> ";

  private final Top.Run run;
  private final int limit;
  Sum sum;
  Order order;
  private UsageTable.@Nullable Opened opened;
  private String openedName = "";
  private UsageTable.Rows rows = new UsageTable.Rows(List.of(), 0);

  /**
   * The selection follows its row as the order changes. Null for the top row, whichever that is.
   */
  private @Nullable String selectedId;

  private Duration interval = Top.INTERVAL;
  private Duration shownUntil = Duration.ZERO;
  private boolean isPaused;

  TopScreen(Top.Run run, Top.Settings settings) {
    this.run = run;
    this.limit = settings.limit();
    this.sum = settings.sum();
    this.order = settings.order();
  }

  /** Runs until the user quits or the run is over. */
  void show() throws IOException {
    try (FullScreen screen = new FullScreen()) {
      screen.enter();
      Duration collectedAt = Duration.ZERO;
      Duration due = FIRST_INTERVAL;
      Terminal paintedOn = null;
      String key = null;
      while (!run.isOver() && !"q".equals(key) && !FullScreen.END.equals(key)) {
        Terminal size = Objects.requireNonNullElse(Terminal.on(Fd.STDOUT), Terminal.CLASSIC);
        boolean isDue = run.elapsed().compareTo(due) >= 0;
        if (isDue) {
          run.collect();
          run.table().endInterval();
          Duration now = run.elapsed();
          interval = isPaused ? interval : now.minus(collectedAt);
          collectedAt = now;
          due = now.plus(Top.INTERVAL);
        }
        boolean needsOtherRows = key != null && press(key);
        if (needsOtherRows || (!isPaused && (isDue || !size.equals(paintedOn)))) {
          rows = run.table().rows(shownSum(), order, Math.min(limit, size.rows()), opened);
          shownUntil = collectedAt;
        }
        if (isDue || key != null || !size.equals(paintedOn)) {
          screen.paint(lines(size.rows(), Terminal.screen()));
          paintedOn = size;
        }
        key = screen.awaitKey(TICK);
      }
    }
  }

  /** Returns whether the key asks for other rows. */
  private boolean press(String key) {
    switch (key) {
      case "s" -> {
        sum = next(List.of(Sum.values()), sum);
        opened = null;
      }
      case "o" -> {
        List<Order> orders = List.of(Order.values());
        order =
            next(
                format().isTimed() ? orders : orders.subList(0, orders.indexOf(Order.SYNCS)),
                order);
      }
      case "\r", "\n", FullScreen.RIGHT -> {
        if (opened != null || rows.top().isEmpty()) {
          return false;
        }
        UsageRow row = rows.top().get(selected());
        opened = new UsageTable.Opened(sum, row.id);
        openedName = format(sum).titleOf(row);
      }
      case FullScreen.ESCAPE, FullScreen.LEFT, "\b", "\177" -> opened = null;
      default -> {
        return pressOnSameRows(key);
      }
    }
    selectedId = null;
    return true;
  }

  private boolean pressOnSameRows(String key) {
    int step =
        key.equals(FullScreen.UP) || key.equals("k")
            ? -1
            : key.equals(FullScreen.DOWN) || key.equals("j") ? 1 : 0;
    if (step != 0 && !rows.top().isEmpty()) {
      selectedId =
          rows.top().get(Math.max(0, Math.min(selected() + step, rows.top().size() - 1))).id;
    }
    isPaused ^= key.equals("p") || key.equals(" ");
    return false;
  }

  private static <T> T next(List<T> values, T present) {
    return values.get((values.indexOf(present) + 1) % values.size());
  }

  private int selected() {
    return Math.max(0, rows.top().stream().map(row -> row.id).toList().indexOf(selectedId));
  }

  /** An opened row shows its files, and an opened file the processes that use it. */
  private Sum shownSum() {
    return opened == null ? sum : sum == Sum.FILE ? Sum.PROCESS : Sum.FILE;
  }

  private UsageFormat format() {
    return format(shownSum());
  }

  private UsageFormat format(Sum by) {
    return run.format(by, order, interval);
  }

  private List<String> lines(int height, Screen screen) {
    List<String> foot = new ArrayList<>();
    screen.warn(run.caveats(), foot::add);
    screen.wrap("", run.legend(), Ink.FAINT, foot::add);
    foot.subList(Math.min(foot.size(), height / 4), foot.size()).clear();
    foot.add(screen.paint(screen.keepStart(keys(), screen.columns() - 1), Ink.REVERSE));

    int room = Math.max(0, height - foot.size() - 2);
    int first = Math.max(0, selected() - Math.max(room, 1) + 1);
    List<UsageRow> visible = rows.top().stream().skip(first).limit(room).toList();
    List<String> table =
        format()
            .lines(
                visible,
                new Screen(screen.columns() - MARK.length(), screen.colour(), screen.unicode()));
    List<String> lines =
        new ArrayList<>(
            List.of(screen.paint(screen.keepStart(title(screen), screen.columns()), Ink.BOLD)));
    for (int i = 0; i < table.size(); i++) {
      lines.add(
          (i > 0 && first + i - 1 == selected() ? MARK : " ".repeat(MARK.length())) + table.get(i));
    }
    lines.addAll(Collections.nCopies(room - visible.size(), ""));
    lines.addAll(foot);
    return lines.subList(0, Math.min(lines.size(), height));
  }

  private String title(Screen screen) {
    String state =
        (isPaused ? "PAUSED  " : "")
            + shownUntil.toSeconds()
            + " s  "
            + Amounts.count(rows.count(), "row");
    return state + (opened == null ? "  in " + run.subject() : "  of " + screen.show(openedName));
  }

  private String keys() {
    return "q quit  s sum: %s  o order: %s  %s  p %s"
        .formatted(
            sum.name().toLowerCase(Locale.ROOT),
            order.name().toLowerCase(Locale.ROOT),
            opened == null ? "Up/Down, Enter open" : "Esc back",
            isPaused ? "resume" : "pause");
  }
}
