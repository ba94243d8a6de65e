"""The C preprocessor. Text in, Promela's tokens out; `directives` is the entry point."""
