/**
 * What the integration tests share: a {@link whofs.it.support.Sandbox} gives out directories,
 * shells and mounts, and checks what is left. The test JVM touches a mount only through child
 * processes, so a hung mount fails one test and not the run.
 */
package whofs.it.support;
