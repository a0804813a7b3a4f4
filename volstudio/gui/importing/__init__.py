"""Getting quotes in: the questions that a file leaves open, and the screening of what it holds."""
