/**
 * Takes callers' locks on the real files, so that they hold against processes outside the mount. A
 * caller that must wait for one is answered later, and takes no worker meanwhile.
 */
package whofs.fuse.locks;
