package whofs.holders;

/**
 * A whofs server and the directory that it covers, or covered until it began to drain.
 *
 * @param device that of its mount
 * @param treeFd its descriptor on the real directory
 */
public record ServedMount(String path, long device, int pid, int treeFd) {}
