/** Who was behind a notification, which arrives late. A name is given only where it is certain. */
package whofs.source.notify.naming;
