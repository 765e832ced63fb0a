/**
 * Measures whofs beside its peers, on the same workloads and in alternation. It is no part of the
 * test suite: {@code tests-integration/benchmark} runs it.
 */
package whofs.benchmark;
