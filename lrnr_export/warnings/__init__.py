"""What is valid, and probably not what was meant. Each warning names its fix."""
