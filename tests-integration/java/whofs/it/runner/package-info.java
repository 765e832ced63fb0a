/** Runs tests without Maven, for {@code tests-integration/quick} and in the guests. */
package whofs.it.runner;
