package whofs.server;

import whofs.filter.EventFilter;
import whofs.log.TextFormat.ProcessName;

/** Which events are logged, and how much must be known of their process. */
public record Selection(EventFilter filter, ProcessName processName, boolean needsIdentity) {}
