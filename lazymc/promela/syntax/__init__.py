"""Text in, syntax tree out: the preprocessor, the tokens and the parser."""
