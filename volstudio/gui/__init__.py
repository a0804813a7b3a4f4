"""The window: a document (state and undo), jobs (the pool) and a module per panel."""
