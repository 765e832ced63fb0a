/** Which real file each of the kernel's nodes and handles stands for, and how to reach it. */
package whofs.fuse.nodes;
