"""Tables over time: picking a day, and matching their rows to the periods of a case."""
