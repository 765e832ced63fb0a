/** Names, escapes and paths as strings that lose no byte. It depends on nothing else in whofs. */
package whofs.text;
