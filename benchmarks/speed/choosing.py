"""Which rows of a part to run."""


def chosen(only: str, name: str) -> bool:
    """`only` is empty for every row, or else pieces of names with commas between them."""
    return any(piece.strip() in name for piece in only.split(","))
