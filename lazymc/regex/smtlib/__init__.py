"""The regular-expression fragment of SMT-LIB's theory of strings."""
