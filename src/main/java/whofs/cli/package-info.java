/**
 * The commands: they parse arguments, wire the other packages together and print. Only this package
 * exits.
 */
package whofs.cli;
