"""Results, shown as text, JSON or HTML."""
