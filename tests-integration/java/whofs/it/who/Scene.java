package whofs.it.who;

import java.util.List;

/**
 * Something that real programs do, and the brief lines that are right for it. Each runs in a
 * directory of its own, which starts with a file {@code f} of 2 bytes.
 *
 * @param prepare what runs before the watch starts
 * @param shown a regex for the names that count; others are the program's own business
 * @param lines in the order of the alphabet, each as "action|file|program|bytes". A source without
 *     sizes may give no bytes, or what stands after a slash: it knows only how the size has
 *     changed.
 */
record Scene(String name, String prepare, String command, String shown, List<String> lines) {
  private static final String TMPFILE =
      "from os import *; f = open('.', O_TMPFILE | O_WRONLY); write(f, b'x' * 500);"
          + " link(f'/proc/self/fd/{f}', 'g', dst_dir_fd=open('.', 0))";

  private static final String PACKAGE =
      """
      mkdir -p ../../p/DEBIAN ../../db/{info,updates}; : >../../db/status; seq 3 >../../p/f
      printf 'Package: p\\nVersion: 1\\nArchitecture: all\\nMaintainer: -\\nDescription: -\\n' >../../p/DEBIAN/control
      dpkg-deb -Znone -b ../../p ../../p.deb
      """;

  static final List<Scene> ALL =
      List.of(
          scene("redirection", "", "seq 100 >g; :", "created|g|seq|292 B"),
          scene("overwrite", "", "seq 100 >f; :", "rewritten/appended|f|seq|292 B/290 B"),
          scene("append", "", "seq 100 >>f; :", "appended|f|seq|292 B"),
          scene("in-place", "", "echo b | dd of=f conv=notrunc status=none", "written|f|dd|2 B"),
          scene("sed", "", "sed -i s/a/bcd/ f", "replaced|f|sed|4 B"),
          scene(
              "vim",
              "",
              "vim.tiny -u NONE -N -es -c 'set backupskip= backupcopy=no' -c 'normal Onew' -c wq f",
              "replaced|f|vim.tiny|6 B"),
          scene("cp", "", "cp -p f g", "created|g|cp|2 B"),
          scene("rsync-new", "seq 3 >../../new", "rsync ../../new g", "created|g|rsync|6 B"),
          scene("rsync-over", "", "rsync ../../new f", "replaced|f|rsync|6 B"),
          scene("symlink", "ln -s f g", "ln -sf other g", "replaced|g|ln|"),
          new Scene(
              "git",
              "git init -q; git add f; echo changed >f",
              "git checkout -q f",
              "f",
              List.of("replaced|f|git|2 B")),
          new Scene(
              "dpkg",
              PACKAGE,
              "dpkg --admindir ../../db --instdir . --log /dev/null --force-all -i ../../p.deb",
              "f",
              List.of("replaced|f|dpkg|6 B")),
          scene(
              "rotation",
              rotating("create"),
              "logrotate -f -s /dev/null ../../create",
              "created|f|logrotate|",
              "renamed|f → f.1|logrotate|",
              "renamed|f.1 → f.2|logrotate|"),
          scene(
              "copytruncate",
              rotating("copytruncate"),
              "logrotate -f -s /dev/null ../../copytruncate",
              "created|f.1|logrotate|2 B",
              "renamed|f.1 → f.2|logrotate|",
              "truncated/rewritten|f|logrotate|"),
          new Scene(
              "sqlite",
              "sqlite3 db 'create table t(a); insert into t values(1)'",
              "sqlite3 db 'update t set a = 2'",
              "db",
              List.of("written|db|sqlite3|8.2 kB")),
          scene("tmpfile", "", "python3 -Sc \"" + TMPFILE + "\"", "created|g|python3|500 B"),
          scene("fallocate", "", "fallocate -l 8M g", "created|g|fallocate|8.4 MB"),
          scene(
              "filled",
              "",
              "python3 -Sc \"from os import *; f = open('g', O_WRONLY | O_CREAT); posix_fallocate(f, 0, 8192); write(f, b'x' * 8192)\"",
              "created|g|python3|8.2 kB"),
          scene("hole", "", "truncate -s 1G f", "truncated/written|f|truncate|"),
          scene("setfacl", "", "setfacl -m u:1:r f", "attributes set|f|setfacl|"),
          scene("chattr", "", "chattr +d f", "attributes set|f|chattr|"));

  private static Scene scene(String name, String prepare, String command, String... lines) {
    return new Scene(name, prepare, command, ".*", List.of(lines));
  }

  private static String rotating(String how) {
    return "echo old >f.1; printf '%s/f {\\nrotate 5\\n%s\\n}\\n' $PWD HOW >../../HOW"
        .replace("HOW", how);
  }

  @Override
  public String toString() {
    return name;
  }
}
