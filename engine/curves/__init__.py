"""From curves as they were measured to one complete row of numbers each."""
