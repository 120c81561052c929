"""Reading one column of a file, as people save them. Nothing is guessed in silence."""
