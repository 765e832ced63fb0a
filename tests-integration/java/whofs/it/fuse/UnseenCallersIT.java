package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Child;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** A caller outside the server's pid namespace gets none of the server's capabilities. */
final class UnseenCallersIT {
  private static final String PREPARE =
      """
      cd $1; chmod 777 .; mount -n --bind . .; mount -n --make-shared $1
      mkdir -m 777 $1/tree; cd $1/tree; touch setuid mine; chmod 4755 setuid; chown $2:4321 mine
      """;

  /** The mount propagates out of the server's namespaces. */
  private static final String SERVE =
      """
      mount -n -t proc proc /proc
      $1 -l $2/log $2/tree; echo ready; read -r; $1 unmount $2/tree
      """;

  private static final String SET = "import os; os.setxattr('mine', 'trusted.x', b'1')";
  private static final String GET = "import os; print(os.getxattr('mine', 'trusted.x').decode())";
  private static final String LIST = "import os; print(os.listxattr('mine'))";

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @EnumSource
  void onlyWhatTheKernelHasCheckedIsGranted(Side side) {
    Shell root = box.namespace();
    Path top = box.directory();
    root.sh(PREPARE, top, User.FIRST.uid()).ok();
    Child server = side == Side.MOUNTED ? serve(root, top) : null;
    Shell inside = root.in(top.resolve("tree"));
    assertThat(root.isMounted(top.resolve("tree"))).isEqualTo(server != null);

    inside.python(SET).ok();
    inside.sh("mkdir shared; chgrp 4321 shared; chmod 2775 shared; cp -a shared copy").ok();
    inside.sh("setpriv --bounding-set=-all --inh-caps=-all sh -c 'echo x >>setuid'").ok();
    inside.sh("setpriv --reuid $1 --regid $1 --groups 4321 chmod 2755 mine", User.FIRST.uid()).ok();

    assertThat(inside.python(GET).lines()).containsExactly("1");
    assertThat(inside.as(User.FIRST).python(LIST).lines()).containsExactly("[]");
    assertThat(inside.sh("stat -c %a setuid mine copy").lines())
        .containsExactly("755", "2755", "2775");
    if (server != null) {
      server.send("done").finish().ok();
    }
  }

  private static Child serve(Shell root, Path top) {
    return root.startSh(
            "exec unshare -pfm --kill-child --propagation unchanged bash -ec \"$1\" bash $2 $3",
            SERVE,
            Sandbox.LAUNCHER,
            top)
        .awaitOut("ready");
  }
}
