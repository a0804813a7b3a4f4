"""Greeks, American and barrier options, books and scenarios on any surface."""
