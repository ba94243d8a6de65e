"""The search: state store, product, guide and lasso extraction."""
