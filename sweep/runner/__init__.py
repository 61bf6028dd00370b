"""The driver: dealing out points to workers, engines and recovery."""
