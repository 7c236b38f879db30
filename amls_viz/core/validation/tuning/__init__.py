"""`"auto"`: chooses a method and its options by hold-out validation."""
