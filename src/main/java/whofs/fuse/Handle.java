package whofs.fuse;

import whofs.backing.BackingFile;
import whofs.backing.Requester;
import whofs.event.Caller;
import whofs.linux.Stat;

/**
 * A file or directory that a caller has open.
 *
 * @param opener stands in where the kernel names nobody: on release, and for mapped pages
 * @param mode the file's, when it was opened
 * @param viaRoot whether libfuse counted the open on the root node, the file having no name
 */
record Handle(
    BackingFile file, Node node, Caller opener, Requester credentials, int mode, boolean viaRoot) {
  /** Whether the file had a setuid or setgid bit, which a write may clear. */
  boolean hasSetId() {
    return (mode & Stat.SET_ID) != 0;
  }
}
