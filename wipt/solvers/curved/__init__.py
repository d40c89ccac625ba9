"""The search with harvester curves: a node also holds an interval of each harvester's input."""
