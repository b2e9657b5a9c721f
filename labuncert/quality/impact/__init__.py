"""What rests on something that was found wrong, and the record of nonconforming work."""
