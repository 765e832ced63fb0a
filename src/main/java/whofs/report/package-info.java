/**
 * Sums over events: who did what to which file. Also the table, the JSON and the sentences that
 * show them.
 */
package whofs.report;
