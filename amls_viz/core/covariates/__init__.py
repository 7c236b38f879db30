"""What is known at the samples and at the targets too, and its part in the values."""
