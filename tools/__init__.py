"""Commands for working on the project; the Makefile calls them."""
