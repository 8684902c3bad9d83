"""What instruments write around their tables: headings, header fields, and further tables."""
