"""How the solvers become machine code. Nothing here knows of the problem that they solve."""
