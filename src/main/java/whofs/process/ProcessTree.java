package whofs.process;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.linux.ProcessFd;

/**
 * Some processes and all their descendants. Membership passes on at each fork, so a process stays a
 * member when it detaches, renames itself or enters a namespace. A pid stays a member after its
 * exit, until another process gets that pid, because its last events are read later.
 */
public final class ProcessTree {
  private final BitSet members = new BitSet();
  private final int ownPid = Posix.pid();
  private long forks;

  public ProcessTree(List<Integer> roots) {
    roots.forEach(members::set);
  }

  /** The children that whofs starts once the source runs, and their descendants. */
  public static ProcessTree ofNewChildren() {
    return new ProcessTree(List.of(Posix.pid()));
  }

  public synchronized boolean contains(int pid) {
    return pid > 0 && members.get(pid);
  }

  public synchronized List<Integer> members() {
    return members.stream().boxed().toList();
  }

  /** How many members have been born so far. */
  public synchronized long forks() {
    return forks;
  }

  /** The members that still run, without whofs itself. */
  public List<Integer> living() {
    return Proc.pids().stream()
        .filter(pid -> pid != ownPid && contains(pid) && isAlive(pid))
        .toList();
  }

  /**
   * Adds the descendants that /proc shows, for the forks that no source has seen. Returns whether
   * there were any. An orphan among those cannot be found.
   */
  public boolean addFromProc() {
    Map<Integer, List<Integer>> children = new HashMap<>();
    for (int pid : Proc.pids()) {
      ProcessStatus status = ProcessStatus.headOf(pid);
      if (status != null && status.parentPid() != ownPid && !contains(pid)) {
        children.computeIfAbsent(status.parentPid(), unused -> new ArrayList<>()).add(pid);
      }
    }
    long before = forks();
    Deque<Integer> parents = new ArrayDeque<>(members());
    for (Integer parent = parents.poll(); parent != null; parent = parents.poll()) {
      for (int child : children.getOrDefault(parent, List.of())) {
        forked(child, parent);
        parents.add(child);
      }
    }
    return forks() > before;
  }

  synchronized void forked(int pid, int parentPid) {
    members.set(pid, members.get(parentPid));
    forks += members.get(pid) ? 1 : 0;
  }

  private static boolean isAlive(int pid) {
    try (ProcessFd process = new ProcessFd(pid)) {
      return !process.hasExited();
    } catch (ErrnoException e) {
      return false;
    }
  }
}
