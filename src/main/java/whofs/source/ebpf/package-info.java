/**
 * The eBPF source: it sees each call on the watched files without standing in its way. Its other
 * half, which runs in the kernel, is in src/main/bpf.
 */
package whofs.source.ebpf;
