/** {@code whofs run}. */
package whofs.it.run;
