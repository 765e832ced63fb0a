/**
 * The threads that read and serve requests. They see to it that a slow request delays no other, and
 * that its caller can be killed.
 */
package whofs.fuse.workers;
