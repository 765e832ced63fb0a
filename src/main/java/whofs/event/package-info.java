/**
 * What happened, as plain values. Every source makes these and every filter and format reads them.
 */
package whofs.event;
