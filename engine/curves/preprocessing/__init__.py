"""Steps that transform curves before a family sees them."""
