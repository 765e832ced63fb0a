package whofs.linux;

import whofs.error.UserError;

/**
 * The machines whose call numbers and struct layouts whofs knows. Both are 64-bit little-endian.
 */
public enum Architecture {
  X86_64,
  ARM64;

  /** Refuses any other machine: a wrong struct layout would corrupt data. */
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

  public static int pick(int onX86, int onArm) {
    return current() == X86_64 ? onX86 : onArm;
  }
}
