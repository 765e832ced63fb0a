/** The only package that knows jnr-fuse and libfuse. Requests come in; errnos and events go out. */
package whofs.fuse;
