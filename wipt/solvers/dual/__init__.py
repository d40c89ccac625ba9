"""The dual function that every scheme minimises, and Newton's method for it."""
