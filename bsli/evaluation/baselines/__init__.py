"""The opponents. Each is a function from a `Bench` to a `System`; `catalogue` lists them."""
