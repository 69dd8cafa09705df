"""From query text to plan. Nothing here does I/O."""
