"""Named distributions of counts and categories."""
