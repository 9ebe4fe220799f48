"""From files to trees."""
