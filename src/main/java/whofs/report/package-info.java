/**
 * Sums events by file and program for {@code whofs report}, and prints the sums as a table or as
 * JSON. It also holds the loop that reads logs for {@code report} and {@code search}.
 */
package whofs.report;
