"""The search with harvester curves: each node also holds an interval of every harvester's input."""
