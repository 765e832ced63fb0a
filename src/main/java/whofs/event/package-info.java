/**
 * Events as plain values: which process did what to which file. Every source produces them, and
 * every filter and format reads them.
 */
package whofs.event;
