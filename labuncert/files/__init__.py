"""Reading the files that users supply, with no Django."""
