/** The tests that need a kernel to themselves, in a guest of {@code tests-integration/guests}. */
package whofs.it.guest;
