/**
 * Failures that a user can cure. Any package throws them; only the command line turns them into an
 * exit status.
 */
package whofs.error;
