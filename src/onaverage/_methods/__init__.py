"""The pricing methods, and in `table` the list of where each applies."""
