"""The generator engine. It knows nothing of HTTP or storage."""
