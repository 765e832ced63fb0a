/**
 * Failures that a user can cure, and the wording that messages share. Only the command line turns
 * them into an exit status.
 */
package whofs.error;
