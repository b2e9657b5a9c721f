"""Users, roles, signing in, signatures, and the laboratory's own details."""
