/**
 * Parses the command line, and turns commands and options into settings for the other packages.
 * Only this package exits the process.
 */
package whofs.cli;
