"""The claims of Ostrometzky, Bernstein and Zussman."""
