package whofs.linux;

import whofs.error.UserError;

/**
 * The CPU architectures whose system call numbers and struct layouts whofs knows. Both are 64-bit
 * little-endian.
 */
public enum Architecture {
  X86_64,
  ARM64;

  /**
   * Returns the architecture that Java runs on, and refuses any other: a wrong struct layout would
   * corrupt data.
   */
  public static Architecture current() {
    String system = System.getProperty("os.name");
    String processor = System.getProperty("os.arch");
    if (system.equals("Linux") && (processor.equals("amd64") || processor.equals("x86_64"))) {
      return X86_64;
    }
    if (system.equals("Linux") && processor.equals("aarch64")) {
      return ARM64;
    }
    throw UserError.failed(
        system
            + " on "
            + processor
            + " is not supported; use a 64-bit Java on Linux for x86-64 or arm64");
  }

  /** Returns the value of a constant that differs between the two architectures. */
  public static int pick(int onX86, int onArm) {
    return current() == X86_64 ? onX86 : onArm;
  }
}
