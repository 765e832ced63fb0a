package whofs.it.support;

/** What the tests' short Python scripts have at hand. */
public final class Python {
  public static final String PRELUDE =
      """
      import errno, fcntl, mmap, os, sys
      def attempt(call, *arguments):
          try:
              call(*arguments)
              return 'ok'
          except OSError as e:
              return errno.errorcode[e.errno]
      def put(path, data):
          with open(path, 'wb') as file:
              file.write(data)
      def get(path):
          with open(path) as file:
              return file.read()
      """;

  private Python() {}
}
