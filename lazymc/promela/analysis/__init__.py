"""IR in, facts out: control flow, ranges, faults, liveness and partial-order reduction."""
