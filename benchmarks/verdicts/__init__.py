"""How well the default model knows what it does not know."""
