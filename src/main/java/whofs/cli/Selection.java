package whofs.cli;

import whofs.filter.EventFilter;
import whofs.log.TextFormat.ProcessName;

/** Which events are logged, and how much must be known of their process. */
record Selection(EventFilter filter, ProcessName processName, boolean needsIdentity) {}
