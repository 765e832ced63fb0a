package whofs.fuse;

import whofs.backing.BackingFile;
import whofs.backing.Requester;
import whofs.event.Caller;

/**
 * A file or directory that a caller has open.
 *
 * @param opener stands in where the kernel names nobody: on release, and for mapped pages
 * @param setId whether the file had a setuid or setgid bit, which a write may clear
 * @param viaRoot whether libfuse counted the open on the root node, the file having no name
 */
record Handle(
    BackingFile file,
    Node node,
    Caller opener,
    Requester credentials,
    boolean setId,
    boolean viaRoot) {}
