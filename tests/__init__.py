"""The test suite, and the aids that its modules share."""
