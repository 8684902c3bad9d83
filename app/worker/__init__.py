"""Claims jobs, and has a child process fit them."""
