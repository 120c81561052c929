"""Users' files in, and downloads out. It knows nothing of HTTP."""
