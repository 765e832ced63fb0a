/**
 * {@code whofs run}: starts a command, follows its tree of processes, and lists their net effect on
 * files.
 */
package whofs.run;
