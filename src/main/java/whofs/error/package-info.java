/**
 * Failures that a user can fix, debug output, and the wording that messages share. Only the command
 * line turns a failure into an exit status.
 */
package whofs.error;
