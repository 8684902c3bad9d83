"""From what a caller gives, such as arrays, frames and paths, to the fields of a request."""
