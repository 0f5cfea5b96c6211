"""One attempt at a build, from a problem to a verified model: for a fixed model, or a live one."""
