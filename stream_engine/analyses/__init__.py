"""One class per topic: each turns the results of its kernel into message fields."""
