"""Independent solutions to test and time wipt against. They share no code with its solvers."""
