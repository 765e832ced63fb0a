/**
 * What runs only inside a virtual machine of {@code tests-integration/guests}: the runner, and the
 * tests that need a kernel to themselves.
 */
package whofs.it.guest;
