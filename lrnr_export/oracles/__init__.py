"""The entropy solution by methods that share no code with front tracking."""
