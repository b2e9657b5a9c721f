"""One archive of a whole laboratory, which loads into either kind of database."""
