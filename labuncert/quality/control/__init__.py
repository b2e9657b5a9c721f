"""Control charts, and the holds that they place."""
