"""What must be given up for what."""
