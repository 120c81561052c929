"""From a user's file to the values in it."""
