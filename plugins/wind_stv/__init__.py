"""wind_stv."""
