"""The schemes, behind one function."""
