"""What the user states: the flux, the initial profile, and the file that holds them."""
