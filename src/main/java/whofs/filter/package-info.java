/**
 * Decides which events are logged, by globs, regular expressions and facts about the calling
 * process. A filter never changes what an operation does.
 */
package whofs.filter;
