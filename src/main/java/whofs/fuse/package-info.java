/** The passthrough filesystem. This package only wires its parts together. */
package whofs.fuse;
