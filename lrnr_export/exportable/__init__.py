"""One interface over everything that can be exported, and one class for each kind."""
