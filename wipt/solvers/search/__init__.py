"""Branch and bound on the exact problem: the tree, the bounds over a box, and the branching."""
