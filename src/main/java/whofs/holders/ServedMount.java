package whofs.holders;

/**
 * A mount and the server behind it. A draining mount keeps the path that it had.
 *
 * @param device the device number of the mount
 * @param treeFd the server's descriptor on the real directory
 */
public record ServedMount(String path, long device, int pid, int treeFd) {}
