/**
 * Rankings of who did most to which file. The closing lines of a run and {@code whofs report} share
 * them.
 */
package whofs.totals;
