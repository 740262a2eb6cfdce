"""Users' frame files, in and out."""
