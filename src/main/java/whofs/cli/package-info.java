/**
 * Commands and options, which it turns into settings for the other packages. Only this package
 * exits.
 */
package whofs.cli;
