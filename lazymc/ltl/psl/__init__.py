"""The regular expressions of PSL (SEREs), and the bounded operators, which come down to them."""
