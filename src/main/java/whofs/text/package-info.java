/**
 * File names and paths as strings that lose no byte, their escaping, and numbers formatted for
 * people. This package depends on nothing else in whofs.
 */
package whofs.text;
