/**
 * The eBPF source, which traces each call on the watched files without intercepting it. The
 * programs that run in the kernel are in src/main/bpf.
 */
package whofs.source.ebpf;
