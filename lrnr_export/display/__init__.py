"""What people see: plots, inspection and Netron."""
