"""What families are built from. Nothing here is a family."""
