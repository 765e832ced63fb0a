package whofs.it.support;

/** The JUnit tags that say where a test runs. */
public final class Tags {
  /** Also runs in every guest, the short boot included, which must stay within three minutes. */
  public static final String OLD_KERNEL = "old-kernel";

  /** Also runs in a full run of the guests, as the package {@code whofs.it.fuse} does untagged. */
  public static final String OLD_KERNEL_FULL = "old-kernel-full";

  /**
   * Runs only in a guest, because it starts a kernel service, traces or needs a module. With {@link
   * #OLD_KERNEL} beside it, it runs in the short boot too, and still not on the host.
   */
  public static final String GUEST_ONLY = "guest-only";

  /** Stays out of the guests unless it is named, because emulation makes it too slow. */
  public static final String HOST_ONLY = "host-only";

  /**
   * Runs only under {@code tests-integration/extended}: it is slow, and a change rarely breaks it.
   */
  public static final String EXTENDED = "extended";

  private Tags() {}
}
