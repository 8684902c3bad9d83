"""Files of named arrays or typed columns, as MATLAB, NumPy and data frames save them."""
