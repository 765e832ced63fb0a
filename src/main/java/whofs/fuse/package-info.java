/**
 * The FUSE filesystem that mirrors the real directory and logs each request. This package only
 * builds and starts the parts, which lie in the packages below it.
 */
package whofs.fuse;
