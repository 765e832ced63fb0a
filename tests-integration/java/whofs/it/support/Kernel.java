package whofs.it.support;

/** The running kernel, for the few checks of what the docs say differs on an older one. */
public final class Kernel {
  private Kernel() {}

  public static boolean isBefore(int major, int minor) {
    String[] numbers = System.getProperty("os.version").split("\\D+");
    int ownMajor = Integer.parseInt(numbers[0]);
    return ownMajor == major ? Integer.parseInt(numbers[1]) < minor : ownMajor < major;
  }
}
