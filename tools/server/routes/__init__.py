"""Each module here declares `routes`."""
