"""From cells to curves: whatever applies to CSV files and workbooks alike."""
