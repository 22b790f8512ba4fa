"""From columns or netCDF variables to times and values."""
