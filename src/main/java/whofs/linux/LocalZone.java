package whofs.linux;

import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneOffsetTransition;
import java.time.zone.ZoneRules;
import java.time.zone.ZoneRulesProvider;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.SimpleTimeZone;
import java.util.TimeZone;
import java.util.TreeMap;
import java.util.stream.LongStream;

/**
 * Sets Java's default time zone to the C library's, as date(1) shows it. Java misreads several
 * forms of TZ: it takes GMT+3 to be east of Greenwich, and understands neither POSIX
 * daylight-saving rules nor file paths.
 */
public final class LocalZone {
  private static final String ID = "whofs/local";
  private static final long DAY = 86_400;
  private static final long STEP = 7 * DAY;

  /** The start of 2100 in seconds since the epoch. The zone's rules cover 1970 up to this time. */
  private static final long END = 4_102_444_800L;

  // struct tm
  private static final int TM_GMTOFF = 40;

  private static final long LOCALTIME_R = NativeFunction.inLibc("localtime_r");
  private static boolean adopted;

  private static final class Provider extends ZoneRulesProvider {
    private final ZoneRules rules;

    Provider(ZoneRules rules) {
      this.rules = rules;
    }

    @Override
    protected Set<String> provideZoneIds() {
      return Set.of(ID);
    }

    @Override
    protected ZoneRules provideRules(String id, boolean forCaching) {
      return rules;
    }

    @Override
    protected NavigableMap<String, ZoneRules> provideVersions(String id) {
      return new TreeMap<>(Map.of(ID, rules));
    }
  }

  private static final class Zone extends SimpleTimeZone {
    private static final long serialVersionUID = 1L;

    Zone() {
      super(0, ID);
    }

    @Override
    public int getOffset(long millis) {
      return offsetAt(Math.floorDiv(millis, 1000)) * 1000;
    }

    @Override
    public ZoneId toZoneId() {
      return ZoneId.of(getID());
    }
  }

  private LocalZone() {}

  /**
   * Replaces Java's default zone if it disagrees with the C library's within half a year of now.
   * Call this method before any time is parsed or formatted.
   */
  public static synchronized void adopt() {
    long now = System.currentTimeMillis() / 1000;
    TimeZone java = TimeZone.getDefault();
    if (!adopted
        && LongStream.rangeClosed(-26, 26)
            .map(week -> now + week * STEP)
            .anyMatch(time -> java.getOffset(time * 1000) != offsetAt(time) * 1000)) {
      ZoneRulesProvider.registerProvider(new Provider(scan()));
      TimeZone.setDefault(new Zone());
    }
    adopted = true;
  }

  /**
   * Builds the zone's rules by sampling the C library's offset weekly and bisecting each change.
   */
  private static ZoneRules scan() {
    List<ZoneOffsetTransition> changes = new ArrayList<>();
    for (long time = 0; time < END; time += STEP) {
      int before = offsetAt(time);
      long low = time;
      long high = time + STEP;
      if (offsetAt(high) != before) {
        while (high - low > 1) {
          long middle = (low + high) / 2;
          if (offsetAt(middle) == before) {
            low = middle;
          } else {
            high = middle;
          }
        }
        changes.add(
            ZoneOffsetTransition.of(
                LocalDateTime.ofEpochSecond(high, 0, offset(before)),
                offset(before),
                offset(offsetAt(high))));
      }
    }
    return ZoneRules.of(offset(offsetAt(0)), offset(offsetAt(0)), List.of(), changes, List.of());
  }

  private static ZoneOffset offset(int seconds) {
    return ZoneOffset.ofTotalSeconds(seconds);
  }

  /**
   * The C library's UTC offset at a time, in seconds east, clamped to the range of {@link
   * ZoneOffset}.
   */
  private static int offsetAt(long second) {
    long time = Scratch.zeroedStruct();
    long tm = time + Long.BYTES;
    Memory.putLong(time, second);
    NativeFunction.call(LOCALTIME_R, time, tm, 0, 0);
    int most = ZoneOffset.MAX.getTotalSeconds();
    return (int) Math.max(-most, Math.min(most, Memory.getLong(tm + TM_GMTOFF)));
  }
}
