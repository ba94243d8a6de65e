"""What can be proved of a net without visiting its markings."""
