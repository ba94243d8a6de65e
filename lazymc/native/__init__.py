"""Memory and processor primitives that the compiled inner loops share."""
