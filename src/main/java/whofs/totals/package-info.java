/**
 * Ranks programs by what they did to each file. Both {@code whofs report} and the summary at the
 * end of a mount or a watch use it.
 */
package whofs.totals;
